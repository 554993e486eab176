// Answers the commands of tests/clients/speakers.py, through Go's own types and the generated stubs.
package main

import (
	"bufio"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"strconv"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	pb "partita/partitav1"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func integer(text string) int64 { return must(strconv.ParseInt(text, 10, 64)) }

func atom(field string) *pb.Atom {
	switch kind, text, _ := strings.Cut(field, ":"); kind {
	case "integer":
		return &pb.Atom{Kind: &pb.Atom_Integer{Integer: integer(text)}}
	case "text":
		return &pb.Atom{Kind: &pb.Atom_Text{Text: text}}
	case "data":
		return &pb.Atom{Kind: &pb.Atom_Data{Data: must(hex.DecodeString(text))}}
	}
	return nil
}

func value(field string) *pb.Value {
	switch kind, text, _ := strings.Cut(field, ":"); kind {
	case "json":
		return &pb.Value{Kind: &pb.Value_Json{Json: text}}
	case "data":
		return &pb.Value{Kind: &pb.Value_Data{Data: must(hex.DecodeString(text))}}
	}
	return nil
}

func show(kind any) string {
	switch kind := kind.(type) {
	case *pb.Atom_Integer:
		return fmt.Sprintf("integer:%d", kind.Integer)
	case *pb.Atom_Text:
		return "text:" + kind.Text
	case *pb.Atom_Data:
		return fmt.Sprintf("data:%x", kind.Data)
	case *pb.Value_Json:
		return "json:" + kind.Json
	case *pb.Value_Data:
		return fmt.Sprintf("data:%x", kind.Data)
	case *pb.Datum_Integer:
		return fmt.Sprintf("integer:%d", kind.Integer)
	case *pb.Datum_Text:
		return "text:" + kind.Text
	case *pb.Datum_Data:
		return fmt.Sprintf("data:%x", kind.Data)
	case nil:
		return "unset"
	}
	return fmt.Sprintf("%T", kind)
}

func answer(ctx context.Context, conn *grpc.ClientConn, trailer grpc.CallOption, fields []string) ([]string, error) {
	data, command := pb.NewDataServiceClient(conn), fields[0]
	if command == "sql" {
		return sql(ctx, conn, trailer, fields[1])
	}
	table, key := fields[1], &pb.Key{Id: atom(fields[2]), Affinity: atom(fields[3])}
	switch command {
	case "put":
		request := &pb.PutRequest{Table: table, Key: key, Value: value(fields[4]), TtlMs: integer(fields[5])}
		stored, err := data.Put(ctx, request, trailer)
		return []string{fmt.Sprint(stored.GetVersion())}, err
	case "increment":
		sum, err := data.Increment(ctx, &pb.IncrementRequest{Table: table, Key: key, By: new(integer(fields[4]))}, trailer)
		return []string{fmt.Sprint(sum.GetValue())}, err
	}
	found, err := data.Get(ctx, &pb.GetRequest{Table: table, Key: key}, trailer)
	entry := found.GetEntry()
	if entry == nil {
		return nil, err
	}
	return []string{
		show(entry.Key.Id.Kind), show(entry.Key.Affinity.GetKind()), show(entry.Value.Kind),
		fmt.Sprint(entry.Version), fmt.Sprint(entry.TtlMs),
	}, nil
}

func sql(ctx context.Context, conn *grpc.ClientConn, trailer grpc.CallOption, text string) (cells []string, err error) {
	pages := must(pb.NewQueryServiceClient(conn).Sql(ctx, &pb.SqlRequest{Text: text}, trailer))
	for {
		page, err := pages.Recv()
		if errors.Is(err, io.EOF) {
			return cells, nil
		} else if err != nil {
			return nil, err
		}
		for _, row := range page.Rows {
			for _, cell := range row.Cells {
				cells = append(cells, show(cell.Kind))
			}
		}
	}
}

func main() {
	conn := must(grpc.NewClient(os.Getenv("PARTITA_ADDRESS"),
		grpc.WithTransportCredentials(must(credentials.NewClientTLSFromFile(os.Getenv("PARTITA_TLS_CA"), ""))),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(17<<20))))
	defer conn.Close()
	lines := bufio.NewScanner(os.Stdin)
	lines.Buffer(nil, 32<<20)
	for lines.Scan() {
		fields := strings.Split(lines.Text(), "\t")
		ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
		ctx = metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+fields[0])
		var trailer metadata.MD
		if reply, err := answer(ctx, conn, grpc.Trailer(&trailer), fields[1:]); err == nil {
			fmt.Println(strings.Join(append([]string{"ok"}, reply...), "\t"))
		} else {
			reason := pb.Reason_value["REASON_"+strings.Join(trailer.Get("partita-reason"), "")]
			fmt.Printf("failed\t%d\t%d\t%s\n", status.Code(err), reason, status.Convert(err).Message())
		}
		cancel()
	}
}
