# Two replicas on PostgreSQL, at http://127.0.0.1:50051 and http://127.0.0.1:50052.
#
#   (umask 077; echo "POSTGRES_PASSWORD=$(openssl rand -hex 24)" > .env)
#   docker compose build
#   docker compose run --rm replica-1 keys create ops --role admin     # prints the first key
#   docker compose up --detach --wait
#
# The replicas refuse to start before there is a key. Add TLS before opening their ports any wider.

x-replica: &replica
  build: .
  environment:
    ROTABLE_DB: postgres://rotable@postgres/rotable
    PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
  depends_on:
    postgres:
      condition: service_healthy
  healthcheck:
    test: [CMD, curl, --fail, --silent, "http://127.0.0.1:50051/healthz"]
    interval: 5s
  restart: unless-stopped
  # Long enough to drain, and to hand unfinished jobs back.
  stop_grace_period: 15s
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  replica-1:
    <<: *replica
    ports: ["127.0.0.1:50051:50051"]

  replica-2:
    <<: *replica
    ports: ["127.0.0.1:50052:50051"]

  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: rotable
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, since the first start runs a temporary server on the socket alone.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=rotable]
      interval: 2s
      retries: 30
    restart: unless-stopped

volumes:
  postgres:
