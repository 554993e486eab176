package driver

import (
	"context"
	"errors"
	"io"
	"net"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"

	"partita/internal/core"
	"partita/partitav1"
)

type batchStream = grpc.BidiStreamingClient[partitav1.BatchRequest, partitav1.BatchResponse]

// A link carries one stream, on a connection of its own. So each dial resolves its name and reads the secrets anew,
// and inherits no back-off.
type link struct {
	id    core.StreamID
	close context.CancelFunc
	ready chan struct{}
	// hasHeard is set whenever bytes arrive.
	hasHeard atomic.Bool
}

func (d *Driver) startLink(dial core.Dial) *link {
	ctx, cancel := context.WithCancel(d.life)
	link := &link{id: dial.Stream, close: cancel, ready: make(chan struct{}, 1)}
	d.goroutines.Go(func() {
		defer cancel()
		err := d.receive(ctx, link, dial)
		if errors.Is(err, io.EOF) {
			err = errors.New("the host ended the stream")
		}
		if ctx.Err() == nil {
			d.tell(func(now time.Time) { d.router.Ended(link.id, FailureOf(err), now) })
		}
	})
	return link
}

// receive opens the stream, and hands its responses to the router until it fails.
func (d *Driver) receive(ctx context.Context, link *link, dial core.Dial) error {
	network := d.network
	network.Dial = func(dialing context.Context, address string) (net.Conn, error) {
		connection, err := d.network.Dial(dialing, address)
		if err != nil {
			return nil, err
		}
		// gRPC would spend seconds on taking leave of a host that does not read.
		context.AfterFunc(ctx, func() { connection.Close() })
		return watchedConnection{connection, &link.hasHeard}, nil
	}
	connection, _, err := network.connect([]string{dial.Address})
	if err != nil {
		return err
	}
	defer connection.Close()
	if gridID := dial.Request.Hello.GridId; gridID != "" {
		ctx = metadata.AppendToOutgoingContext(ctx, gridIDHeader, gridID)
	}
	stream, err := partitav1.NewBatchServiceClient(connection).Batch(ctx)
	if err != nil {
		return err
	}
	d.goroutines.Go(func() { d.send(link, stream, dial.Request) })
	for {
		response, err := stream.Recv()
		if err != nil {
			return err
		}
		d.tell(func(now time.Time) { d.router.Received(link.id, response, now) })
	}
}

// send takes a request from the router only when the stream has taken the last, so none pile up for a slow host.
// A failed Send ends the stream, and Recv then tells why.
func (d *Driver) send(link *link, stream batchStream, request *partitav1.BatchRequest) {
	for {
		if request == nil {
			select {
			case <-link.ready:
			case <-stream.Context().Done():
				return
			}
		} else if stream.Send(request) != nil {
			return
		}
		d.tell(func(now time.Time) { request = d.router.NextRequest(link.id, now) })
	}
}

type watchedConnection struct {
	net.Conn
	hasHeard *atomic.Bool
}

func (c watchedConnection) Read(buffer []byte) (int, error) {
	count, err := c.Conn.Read(buffer)
	if count > 0 {
		c.hasHeard.Store(true)
	}
	return count, err
}
