package partita

import (
	"context"

	"google.golang.org/grpc"

	"partita/internal/driver"
	"partita/partitav1"
)

// Conn serves any generated stub, with the client's addresses and credentials. It calls one host, which forwards, and
// turns to another once that one fails. It repeats no RPC. A unary RPC is bounded by the client's timeout, unless its
// context has a deadline; a stream only by its context.
//
// A failure with a reason is an [*Error] that also has its gRPC status. One without, as when the host dies, is the
// bare status, and a write may then have been applied.
func (c *Client) Conn() grpc.ClientConnInterface { return stubConnection{c} }

// Admin is the stub for spaces, tables, indexes and operations, on [Client.Conn].
func (c *Client) Admin() partitav1.AdminServiceClient {
	return partitav1.NewAdminServiceClient(c.Conn())
}

// Data is the stub for keys and values, on [Client.Conn]. A [Table] is faster, and retries.
func (c *Client) Data() partitav1.DataServiceClient {
	return partitav1.NewDataServiceClient(c.Conn())
}

// Query is the stub for documents, queries and SQL, on [Client.Conn].
func (c *Client) Query() partitav1.QueryServiceClient {
	return partitav1.NewQueryServiceClient(c.Conn())
}

// Transaction is the stub for transactions and functions, on [Client.Conn].
func (c *Client) Transaction() partitav1.TransactionServiceClient {
	return partitav1.NewTransactionServiceClient(c.Conn())
}

// Watch is the stub for a table's changes, on [Client.Conn].
func (c *Client) Watch() partitav1.WatchServiceClient {
	return partitav1.NewWatchServiceClient(c.Conn())
}

type stubConnection struct{ client *Client }

func (s stubConnection) Invoke(ctx context.Context, method string, request, response any, options ...grpc.CallOption) error {
	if _, hasDeadline := ctx.Deadline(); !hasDeadline {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, s.client.timeout)
		defer cancel()
	}
	connection, ctx := s.client.driver.StubConnection(ctx)
	return s.explain(connection.Invoke(ctx, method, request, response, options...))
}

func (s stubConnection) NewStream(
	ctx context.Context, description *grpc.StreamDesc, method string, options ...grpc.CallOption,
) (grpc.ClientStream, error) {
	connection, ctx := s.client.driver.StubConnection(ctx)
	stream, err := connection.NewStream(ctx, description, method, options...)
	if err != nil {
		return nil, s.explain(err)
	}
	return stubStream{stream, s}, nil
}

// explain leaves nil, io.EOF and any other error without a reason as they are.
func (s stubConnection) explain(err error) error {
	s.client.driver.StubFailed(err)
	if failure := driver.FailureOf(err); failure.Reason != partitav1.Reason_REASON_UNSPECIFIED {
		return &Error{failure.Reason, failure.Message, err}
	}
	return err
}

type stubStream struct {
	grpc.ClientStream
	connection stubConnection
}

func (s stubStream) RecvMsg(message any) error {
	return s.connection.explain(s.ClientStream.RecvMsg(message))
}
