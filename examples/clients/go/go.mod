module example.com/rotable-client

go 1.19
