// Solves the paper's example over gRPC. docs/clients.md says how to run it.
package main

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"encoding/hex"
	"fmt"
	"io"
	"log"
	"net/url"
	"os"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/local"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"

	pb "example.com/rotable-client/gen/rotable/v1"
)

// retry repeats a call while the server is unavailable. The call's context bounds the wait.
func retry(call func() error) error {
	for {
		if err := call(); status.Code(err) != codes.Unavailable {
			return err
		}
		time.Sleep(time.Second)
	}
}

// submit is safe to retry: every call with one RequestId returns the same job.
func submit(ctx context.Context, jobs pb.JobServiceClient, request *pb.SubmitJobRequest) (*pb.Job, error) {
	var response *pb.SubmitJobResponse
	err := retry(func() (err error) {
		response, err = jobs.SubmitJob(ctx, request)
		return err
	})
	return response.GetJob(), err
}

// watch handles each event once, even if the connection drops or the server restarts.
func watch(ctx context.Context, jobs pb.JobServiceClient, jobID string, handle func(*pb.JobEvent)) error {
	cursor := ""
	return retry(func() error {
		stream, err := jobs.WatchJob(ctx, &pb.WatchJobRequest{JobId: jobID, Cursor: cursor})
		if err != nil {
			return err
		}
		for {
			response, err := stream.Recv()
			if err == io.EOF {
				return nil
			} else if err != nil {
				return err
			}
			cursor = response.GetEvent().GetCursor()
			handle(response.GetEvent())
		}
	})
}

func show(event *pb.JobEvent) {
	switch kind := event.Kind.(type) {
	case *pb.JobEvent_Accepted:
		fmt.Println("watching")
	case *pb.JobEvent_Page:
		for _, point := range kind.Page.Points {
			fmt.Printf("%s: %d spares\n", point.Site, point.Stock)
		}
	case *pb.JobEvent_Finished:
		if kind.Finished.State != pb.JobState_JOB_STATE_SUCCEEDED {
			log.Fatalln("the job did not succeed:", kind.Finished.Failure)
		}
	}
}

// dial uses TLS for https, and otherwise connects only to this machine.
func dial(address string) (*grpc.ClientConn, error) {
	if address == "" {
		address = "http://127.0.0.1:50051"
	}
	server, err := url.Parse(address)
	if err != nil {
		return nil, err
	}
	security := local.NewCredentials()
	if server.Scheme == "https" {
		security = credentials.NewTLS(&tls.Config{})
	}
	return grpc.Dial(server.Host, grpc.WithTransportCredentials(security))
}

func newRequestID() string {
	id := make([]byte, 16)
	_, err := rand.Read(id)
	check(err)
	return hex.EncodeToString(id)
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	connection, err := dial(os.Getenv("ROTABLE_SERVER"))
	check(err)
	defer connection.Close()
	jobs := pb.NewJobServiceClient(connection)
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	defer cancel()
	ctx = metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+os.Getenv("ROTABLE_KEY"))

	paper, err := os.ReadFile("../../paper.json")
	check(err)
	request := &pb.SubmitJobRequest{}
	check(protojson.Unmarshal(paper, request))
	request.RequestId = newRequestID()
	job, err := submit(ctx, jobs, request)
	check(err)
	fmt.Println("submitted:", job.Id)
	again, err := submit(ctx, jobs, request)
	check(err)
	fmt.Println("submitted again:", again.Id)

	check(watch(ctx, jobs, job.Id, show))

	request.RequestId = newRequestID()
	request.System.StockPoints[1].FailureRate = -20
	_, err = submit(ctx, jobs, request)
	if status.Code(err) != codes.InvalidArgument {
		log.Fatalln("expected a refusal, but got", err)
	}
	for _, detail := range status.Convert(err).Details() {
		if badRequest, ok := detail.(*errdetails.BadRequest); ok {
			for _, violation := range badRequest.FieldViolations {
				fmt.Printf("refused: %s: %s\n", violation.Field, violation.Description)
			}
		}
	}
}
