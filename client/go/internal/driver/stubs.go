package driver

import (
	"context"
	"slices"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/resolver/manual"
	"google.golang.org/grpc/status"
)

// A stubConnection serves generated stubs. It connects at its first use, to any address that the router finds usable.
type stubConnection struct {
	connection *grpc.ClientConn
	list       *manual.Resolver
	// changes has the latest addresses, until the resolver has taken them.
	changes chan []string
}

func newStubConnection(d *Driver, seeds []string) (*stubConnection, error) {
	retries := backoff.Config{BaseDelay: 100 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: time.Second}
	connection, list, err := d.network.connect(seeds,
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: retries, MinConnectTimeout: 5 * time.Second}),
		// A watch has no deadline, so only this ends one whose host has frozen.
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 10 * time.Second, Timeout: 5 * time.Second}),
	)
	if err != nil {
		return nil, err
	}
	stubs := &stubConnection{connection, list, make(chan []string, 1)}
	d.goroutines.Go(func() { stubs.follow(d.life, seeds) })
	return stubs, nil
}

// setAddresses does not block. Only the holder of the driver's lock calls it.
func (s *stubConnection) setAddresses(addresses []string) {
	select {
	case <-s.changes:
	default:
	}
	s.changes <- addresses
}

func (s *stubConnection) follow(life context.Context, current []string) {
	for {
		select {
		case <-life.Done():
			return
		case addresses := <-s.changes:
			if !slices.Equal(addresses, current) {
				current = addresses
				s.list.UpdateState(stateOf(addresses))
			}
		}
	}
}

func (s *stubConnection) close() { _ = s.connection.Close() } // It fails only if it is closed already.

// StubConnection gives the connection for an RPC, and a context in which no other grid will serve that.
func (d *Driver) StubConnection(ctx context.Context) (*grpc.ClientConn, context.Context) {
	return d.stubs.connection, metadata.AppendToOutgoingContext(ctx, gridIDHeader, d.Map().GridId)
}

// StubFailed checks the addresses if the fault may be the host's, so that later RPCs go elsewhere.
func (d *Driver) StubFailed(err error) {
	if code := status.Code(err); code == codes.Unavailable || code == codes.DeadlineExceeded {
		d.tell(d.router.Sweep)
	}
}
