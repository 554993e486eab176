package core

import (
	"container/list"
	"time"
)

// An identity lets hosts tell a write's retry from a new write. It is zero until the write is first sent.
type identity struct {
	number, stampMilliseconds, firstMapVersion uint64
	place                                      *list.Element
}

// A numbering gives out identities, and knows which may still be sent.
type numbering struct {
	last uint64
	// live holds the numbers in use, in ascending order.
	live list.List
	// The grid's clock read clockMilliseconds at clockAt.
	clockMilliseconds uint64
	clockAt           time.Time
}

func (n *numbering) setClock(milliseconds uint64, now time.Time) {
	n.clockMilliseconds, n.clockAt = milliseconds, now
}

func (n *numbering) stamp(now time.Time) uint64 {
	return n.clockMilliseconds + uint64(now.Sub(n.clockAt).Milliseconds())
}

func (n *numbering) assign(item *Item, mapVersion uint64, now time.Time) {
	n.last++
	item.identity = identity{n.last, n.stamp(now), mapVersion, n.live.PushBack(n.last)}
}

// release promises that the item's number, if it has one, will not be sent again.
func (n *numbering) release(item *Item) {
	if item.number != 0 {
		n.live.Remove(item.place)
		item.identity = identity{}
	}
}

func (n *numbering) floor() uint64 {
	if lowest := n.live.Front(); lowest != nil {
		return lowest.Value.(uint64)
	}
	return n.last + 1
}
