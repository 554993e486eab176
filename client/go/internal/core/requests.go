package core

import (
	"cmp"
	"math"
	"slices"
	"time"

	"partita/partitav1"
)

const (
	maxCallOperations    = 4096
	maxRequestCalls      = 256
	maxRequestOperations = 16384
	// maxRequestBytes is passed only by a request of one item, which stays within the hosts' 16 MiB.
	maxRequestBytes = 4 << 20
)

// A call is some items that were sent together.
type call struct {
	id     uint64
	stream *stream
	// items has nil in the place of each that is answered or abandoned.
	items      []*Item
	unanswered int
	mapVersion uint64
}

// A heading is all that the items of one call have in common.
type heading struct {
	operation                          partitav1.Operation
	table, session                     string
	spaceID, tableID                   uint32
	stampMilliseconds, firstMapVersion uint64
	// only is set for an item that shares its call with no other.
	only *Item
	// job keeps two callers' clears apart, so that one call never names a partition twice.
	job *Job
}

func headingOf(item *Item) heading {
	job := item.job
	common := heading{
		operation: job.Operation, table: job.Table, session: job.Session, spaceID: item.spaceID, tableID: item.tableID,
		stampMilliseconds: item.stampMilliseconds, firstMapVersion: item.firstMapVersion,
	}
	if job.Operation == partitav1.Operation_OPERATION_CLEAR {
		common.job = job
	}
	if item.alone {
		common.only = item
	}
	return common
}

// NextRequest gives what to send on a stream now, or nil. Its items count as sent from here on.
func (r *Router) NextRequest(id StreamID, now time.Time) *partitav1.BatchRequest {
	stream := r.streams[id]
	if stream == nil || !stream.isOpen {
		return nil
	}
	stream.isWoken = false
	wasIdle := !stream.isUnanswered && !stream.isPinged && len(stream.calls) == 0
	var calls []*partitav1.Call
	if !stream.isPingDue && stream.route.current == stream && stream.takesCalls(now) {
		for _, call := range r.gather(stream, now) {
			calls = append(calls, call.message(now))
		}
	}
	if len(calls) == 0 && len(stream.cancelled) == 0 && !stream.isPingDue {
		return nil
	}
	request := &partitav1.BatchRequest{
		MapVersion: r.gridMap.Version, Floor: r.numbers.floor(), Calls: calls, Cancelled: stream.cancelled,
	}
	stream.cancelled, stream.isPingDue, stream.isUnanswered, stream.sentAt = nil, false, true, now
	if wasIdle {
		stream.quietSince = now
	}
	return request
}

// gather makes calls from as much of the queue as fits a request.
func (r *Router) gather(stream *stream, now time.Time) []*call {
	var calls []*call
	filling := map[heading]*call{}
	route, taken, bytes := stream.route, 0, 0
	for ; taken < min(len(route.queue), maxRequestOperations) && len(calls) < maxRequestCalls; taken++ {
		item := route.queue[taken]
		if item.finished {
			continue
		}
		if bytes += item.Bytes(); bytes > maxRequestBytes && len(calls) > 0 {
			break
		}
		if item.job.isWrite && item.number == 0 {
			r.numbers.assign(item, r.gridMap.Version, now)
		}
		common := headingOf(item)
		if item.call = filling[common]; item.call == nil || item.call.unanswered == maxCallOperations {
			stream.lastCallID++
			item.call = &call{id: stream.lastCallID, stream: stream, mapVersion: r.gridMap.Version}
			filling[common], stream.calls[item.call.id], calls = item.call, item.call, append(calls, item.call)
		}
		item.call.items = append(item.call.items, item)
		item.call.unanswered++
	}
	route.queue = slices.Delete(route.queue, 0, taken)
	return calls
}

// message puts the items in the order of their numbers, which retries may have upset, and then into columns.
func (c *call) message(now time.Time) *partitav1.Call {
	slices.SortStableFunc(c.items, func(a, b *Item) int { return cmp.Compare(a.number, b.number) })
	common, job := headingOf(c.items[0]), c.items[0].job
	message := &partitav1.Call{
		Id: c.id, Operation: common.operation, Table: common.table, Session: common.session, SpaceId: common.spaceID,
		TableId: common.tableID, StampMs: common.stampMilliseconds, FirstMapVersion: common.firstMapVersion,
	}
	patience := time.Duration(math.MaxUint32) * time.Millisecond
	for position, item := range c.items {
		item.position = position
		patience = min(patience, item.job.answerBy.Sub(now))
		appendIf(job.takesKeys, &message.Keys, item.Key)
		appendIf(job.takesValues, &message.Values, item.Value)
		appendIf(job.takesPartitions, &message.Partitions, item.Partition)
		appendIf(job.takesArguments, &message.Arguments, item.Argument)
		appendIf(job.takesTTLs, &message.TtlsMs, item.TTLMilliseconds)
		appendIf(job.isWrite, &message.Numbers, item.number)
	}
	message.TimeoutMs = uint32(max(1, patience.Milliseconds()))
	return message
}

func appendIf[T any](isTaken bool, column *[]T, value T) {
	if isTaken {
		*column = append(*column, value)
	}
}

// release takes an item out of its call, and says whether it was the last.
func (c *call) release(item *Item) bool {
	c.items[item.position], item.call = nil, nil
	if c.unanswered--; c.unanswered == 0 {
		delete(c.stream.calls, c.id)
	}
	return c.unanswered == 0
}

// withdraw stops waiting for an item's reply. The host is told once nobody waits for any of the call.
func (r *Router) withdraw(item *Item) {
	if call := item.call; call.release(item) {
		call.stream.cancelled = append(call.stream.cancelled, call.id)
		r.wake(call.stream)
		r.closeIfSpent(call.stream)
	}
}
