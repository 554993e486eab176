package partita

import (
	"cmp"
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"partita/internal/driver"
)

const (
	defaultAddresses = "127.0.0.1:7400,127.0.0.1:7401,127.0.0.1:7402"
	defaultTimeout   = 10 * time.Second
)

// Routing says which addresses the client dials.
type Routing string

const (
	// Smart dials each host at its own address, and goes through a gateway only where that fails.
	Smart Routing = "smart"
	// Gateway dials only the addresses that you gave.
	Gateway Routing = "gateway"
)

// An Option is a setting for [Connect]. Of two for the same thing, the later holds.
type Option func(*settings)

type settings struct {
	addresses []string
	seeds     []string
	timeout   time.Duration
	routing   Routing
	logger    *slog.Logger
	dial      func(ctx context.Context, address string) (net.Conn, error)
	token     func() (string, error)
	tls       func() (*tls.Config, error)
}

// WithAddresses names the seeds, each as "host:port[,host:port...]". Any hosts will do. The default is
// $PARTITA_ADDRESS, or else the ports of `partita up`.
func WithAddresses(addresses ...string) Option {
	return func(s *settings) { s.addresses = addresses }
}

// WithTimeout bounds each call, each slice of a bulk call and each page of a scan. A context can only shorten that.
// The default is 10 seconds.
func WithTimeout(timeout time.Duration) Option {
	return func(s *settings) { s.timeout = timeout }
}

// WithRouting sets which addresses are dialled. The default is [Smart].
func WithRouting(routing Routing) Option {
	return func(s *settings) { s.routing = routing }
}

// WithLogger takes the warnings that the client has turned to a gateway, or to a new grid. The default is
// [slog.Default].
func WithLogger(logger *slog.Logger) Option {
	return func(s *settings) { s.logger = logger }
}

// WithDialer makes each connection, as through a tunnel. It gets a seed or a host's address, unresolved.
func WithDialer(dial func(ctx context.Context, address string) (net.Conn, error)) Option {
	return func(s *settings) { s.dial = dial }
}

func settingsOf(options []Option) (*settings, error) {
	s := &settings{
		addresses: []string{cmp.Or(os.Getenv("PARTITA_ADDRESS"), defaultAddresses)},
		timeout:   defaultTimeout,
		routing:   Smart,
	}
	for _, option := range slices.Concat(credentialsFromEnvironment(), options) {
		option(s)
	}
	s.logger = cmp.Or(s.logger, slog.Default())
	if s.dial == nil {
		s.dial = driver.DialTCP
	}
	if s.timeout <= 0 {
		return nil, invalid("the timeout must be above 0, not %v", s.timeout)
	}
	if s.routing != Smart && s.routing != Gateway {
		return nil, invalid("the routing must be %q or %q, not %q", Smart, Gateway, s.routing)
	}
	for seed := range strings.SplitSeq(strings.Join(s.addresses, ","), ",") {
		seed = strings.TrimSpace(seed)
		host, port, _ := net.SplitHostPort(seed)
		if number, err := strconv.ParseUint(port, 10, 16); host == "" || err != nil || number == 0 {
			return nil, invalid("an address must be host:port, not %q", seed)
		}
		if !slices.Contains(s.seeds, seed) {
			s.seeds = append(s.seeds, seed)
		}
	}
	return s, nil
}
