// Package partita is the smart client of the Partita data grid. It sends each operation straight to its partition's
// primary, gathers concurrent calls into batches, and retries through failover without applying a write twice.
//
// Make one [Client] for each process with [Connect], and share it and its tables among goroutines.
package partita

import (
	"context"
	"crypto/rand"
	"time"

	"partita/internal/core"
	"partita/internal/driver"
)

// A Client is a connection to one grid. It is safe for concurrent use.
type Client struct {
	driver  *driver.Driver
	timeout time.Duration
}

// Connect returns once a seed has given the partition map. The context bounds only this call.
func Connect(ctx context.Context, options ...Option) (*Client, error) {
	chosen, err := settingsOf(options)
	if err != nil {
		return nil, err
	}
	network, err := chosen.network()
	if err != nil {
		return nil, err
	}
	routing := core.Settings{ClientID: make([]byte, 16), Seeds: chosen.seeds, GatewayOnly: chosen.routing == Gateway}
	rand.Read(routing.ClientID)
	ctx, cancel := context.WithTimeout(ctx, chosen.timeout)
	defer cancel()
	started, failure := driver.Start(ctx, routing, network, chosen.logger)
	if failure != nil {
		return nil, errorOf(failure, ctx.Err())
	}
	return &Client{driver: started, timeout: chosen.timeout}, nil
}

// Close ends the calls that are under way with [ErrClosed], and frees all connections and goroutines. It may be
// called again, and always returns nil.
func (c *Client) Close() error {
	c.driver.Close()
	return nil
}

// run gives each item an outcome within the client's timeout. The cause is set if some were abandoned.
func (c *Client) run(ctx context.Context, job *core.Job) (cause error) {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	return c.driver.Run(ctx, job)
}
