package driver

import (
	"context"
	"crypto/tls"
	"errors"
	"math/rand/v2"
	"net"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/resolver"
	"google.golang.org/grpc/resolver/manual"
	"google.golang.org/grpc/status"

	"partita/internal/core"
	"partita/partitav1"
)

const (
	gridIDHeader     = "partita-grid-id"
	maxResponseBytes = 17 << 20
	// nextAddressAfter is how long one of a name's addresses gets, if others are left to try.
	nextAddressAfter = 500 * time.Millisecond
)

// A Network is how connections are made and secured.
type Network struct {
	Dial func(ctx context.Context, address string) (net.Conn, error)
	// Token is asked for each RPC and stream. It is nil if there is none.
	Token func() (string, error)
	// TLS is asked for each connection, with the address that was dialled. It is nil for plain text.
	TLS func(address string) (*tls.Config, error)
}

// DialTCP tries a name's addresses in random order, so that a frozen host behind it is not picked every time.
func DialTCP(ctx context.Context, address string) (net.Conn, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	numbers, err := net.DefaultResolver.LookupHost(ctx, host)
	if err != nil {
		return nil, err
	}
	var failures []error
	for turn, index := range rand.Perm(len(numbers)) {
		var dialer net.Dialer
		if turn < len(numbers)-1 {
			dialer.Timeout = nextAddressAfter
		}
		connection, err := dialer.DialContext(ctx, "tcp", net.JoinHostPort(numbers[index], port))
		if err == nil {
			return connection, nil
		}
		failures = append(failures, err)
	}
	return nil, errors.Join(failures...)
}

// connect makes a gRPC connection to the first of the addresses that answers. The resolver can change them.
func (n Network) connect(addresses []string, options ...grpc.DialOption) (*grpc.ClientConn, *manual.Resolver, error) {
	list := manual.NewBuilderWithScheme("partita")
	list.InitialState(stateOf(addresses))
	transport := insecure.NewCredentials()
	if n.TLS != nil {
		transport = freshTLS{credentials.NewTLS(nil), n.TLS}
	}
	options = append(options,
		grpc.WithResolvers(list),
		grpc.WithContextDialer(n.Dial),
		grpc.WithTransportCredentials(transport),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxResponseBytes)),
	)
	if n.Token != nil {
		options = append(options, grpc.WithPerRPCCredentials(bearer(n.Token)))
	}
	connection, err := grpc.NewClient("partita:///grid", options...)
	return connection, list, err
}

func stateOf(addresses []string) (state resolver.State) {
	for _, address := range addresses {
		state.Addresses = append(state.Addresses, resolver.Address{Addr: address, ServerName: address})
	}
	return state
}

// freshTLS makes its configuration at each handshake, so that renewed files count.
type freshTLS struct {
	credentials.TransportCredentials
	configure func(address string) (*tls.Config, error)
}

func (f freshTLS) ClientHandshake(ctx context.Context, address string, raw net.Conn) (net.Conn, credentials.AuthInfo, error) {
	config, err := f.configure(address)
	if err != nil {
		return nil, nil, err
	}
	return credentials.NewTLS(config).ClientHandshake(ctx, config.ServerName, raw)
}

func (f freshTLS) Clone() credentials.TransportCredentials { return f }

type bearer func() (string, error)

func (b bearer) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	token, err := b()
	return map[string]string{"authorization": "Bearer " + token}, err
}

func (bearer) RequireTransportSecurity() bool { return false }

// unknownReason stands for one that a newer host has named. It is a refusal.
const unknownReason partitav1.Reason = -1

// FailureOf reads a failed RPC. The reason is unspecified unless a host gave one.
func FailureOf(err error) core.Failure {
	failed := status.Convert(err)
	failure := core.Failure{Message: failed.Message()}
	for _, detail := range failed.Details() {
		if info, isInfo := detail.(*errdetails.ErrorInfo); isInfo && info.Domain == "partita" {
			failure.Reason = unknownReason
			if number, isKnown := partitav1.Reason_value["REASON_"+info.Reason]; isKnown {
				failure.Reason = partitav1.Reason(number)
			}
		}
	}
	return failure
}
