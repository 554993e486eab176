package gridtest

import (
	"context"
	"errors"
	"net"
	"sync"
	"sync/atomic"

	"partita"
)

// A network stands between one client and the grid.
type network struct {
	// names leads a name to an address. If isClosed, nothing else can be reached.
	names    sync.Map
	isClosed bool
	// deaf has the addresses from which nothing arrives, though all that is sent gets there.
	deaf sync.Map
	// losses counts the reads that were lost so.
	losses atomic.Int64
}

func (n *network) option() partita.Option { return partita.WithDialer(n.dial) }

func (n *network) point(name, address string) { n.names.Store(name, address) }

func (n *network) dial(ctx context.Context, address string) (net.Conn, error) {
	target, isName := n.names.Load(address)
	if !isName && n.isClosed {
		return nil, errors.New("no route to host")
	} else if !isName {
		target = address
	}
	var dialer net.Dialer
	connection, err := dialer.DialContext(ctx, "tcp", target.(string))
	if err != nil {
		return nil, err
	}
	return &lossyConnection{Conn: connection, network: n, address: address}, nil
}

// A lossyConnection stays deaf once it has lost anything, as if a firewall had forgotten it.
type lossyConnection struct {
	net.Conn
	network *network
	address string
	hasLost bool
}

func (c *lossyConnection) Read(buffer []byte) (int, error) {
	for {
		count, err := c.Conn.Read(buffer)
		if _, isDeaf := c.network.deaf.Load(c.address); !isDeaf && !c.hasLost {
			return count, err
		}
		if c.hasLost = true; err != nil {
			return 0, err
		}
		c.network.losses.Add(1)
	}
}
