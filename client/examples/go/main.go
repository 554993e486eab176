// Uses a grid with nothing but generated code: go run .
//
// It reads $PARTITA_ADDRESS (any one host), $PARTITA_TOKEN and $PARTITA_TLS_CA, which may all be unset.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"

	pb "partita/partitav1"
)

const table = "stock"

func key(id string) *pb.Key {
	return &pb.Key{Id: &pb.Atom{Kind: &pb.Atom_Text{Text: id}}}
}

func units(count int) *pb.Value {
	return &pb.Value{Kind: &pb.Value_Json{Json: fmt.Sprintf(`{"units":%d}`, count)}}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func connect() (*grpc.ClientConn, error) {
	transport := insecure.NewCredentials()
	if ca := os.Getenv("PARTITA_TLS_CA"); ca != "" {
		var err error
		if transport, err = credentials.NewClientTLSFromFile(ca, ""); err != nil {
			return nil, err
		}
	}
	return grpc.NewClient(cmp.Or(os.Getenv("PARTITA_ADDRESS"), "127.0.0.1:7400"),
		grpc.WithTransportCredentials(transport),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(17<<20)))
}

func main() {
	conn, err := connect()
	check(err)
	defer conn.Close()
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	if token := os.Getenv("PARTITA_TOKEN"); token != "" {
		ctx = metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+token)
	}
	data := pb.NewDataServiceClient(conn)

	// One key.
	_, err = data.Put(ctx, &pb.PutRequest{Table: table, Key: key("apple"), Value: units(3)})
	check(err)
	apple, err := data.Get(ctx, &pb.GetRequest{Table: table, Key: key("apple")})
	check(err)
	fmt.Println("get:", apple.GetEntry().GetValue().GetJson())

	// Many keys. Each can fail by itself.
	stored, err := data.PutMany(ctx, &pb.PutManyRequest{Table: table, Items: []*pb.PutManyRequest_Item{
		{Key: key("pear"), Value: units(5)},
		{Key: key("plum"), Value: units(8)},
	}})
	check(err)
	if len(stored.Failures) > 0 {
		log.Fatal(stored.Failures)
	}
	many, err := data.GetMany(ctx, &pb.GetManyRequest{Table: table, Keys: []*pb.Key{key("pear"), key("fig")}})
	check(err)
	for _, result := range many.Results {
		if result.Failure != nil {
			log.Fatal(result.Failure)
		}
		fmt.Println("bulk:", cmp.Or(result.GetEntry().GetValue().GetJson(), "missing"))
	}

	// SQL.
	pages, err := pb.NewQueryServiceClient(conn).Sql(ctx, &pb.SqlRequest{
		Text:       "SELECT _key, units FROM stock WHERE units > ? ORDER BY units",
		Parameters: []*pb.Datum{{Kind: &pb.Datum_Integer{Integer: 4}}},
	})
	check(err)
	for {
		page, err := pages.Recv()
		if errors.Is(err, io.EOF) {
			break
		}
		check(err)
		for _, row := range page.Rows {
			fmt.Println("sql:", row.Cells[0].GetText(), row.Cells[1].GetInteger())
		}
	}

	// A watch, which is registered once its first response has come.
	watch, err := pb.NewWatchServiceClient(conn).Watch(ctx, &pb.WatchRequest{Table: table})
	check(err)
	changes, err := watch.Recv()
	check(err)

	// A transaction: sell an apple and count the sale, unless the entry has changed since it was read.
	sale, err := pb.NewTransactionServiceClient(conn).Transact(ctx, &pb.TransactRequest{
		Comparisons: []*pb.Comparison{
			{Table: table, Key: key("apple"), Kind: &pb.Comparison_Version{Version: apple.GetEntry().GetVersion()}},
		},
		ThenSteps: []*pb.Step{
			{Kind: &pb.Step_Put{Put: &pb.PutRequest{Table: table, Key: key("apple"), Value: units(2)}}},
			{Kind: &pb.Step_Increment{Increment: &pb.IncrementRequest{Table: "sales", Key: key("apple")}}},
		},
	})
	check(err)
	fmt.Println("transaction:", sale.Succeeded)

	for len(changes.Events) == 0 {
		changes, err = watch.Recv()
		check(err)
	}
	fmt.Println("watch:", changes.Events[0].GetKey().GetId().GetText(), changes.Events[0].GetValue().GetJson())
}
