package core

import (
	"container/list"
	"time"

	"partita/internal/keys"
	"partita/partitav1"
)

// columns says what an operation takes and gives, as Operation in batch.proto does.
type columns struct {
	isWrite                                                            bool
	takesKeys, takesValues, takesArguments, takesTTLs, takesPartitions bool
	givesValues, givesResults, givesTTLs                               bool
}

var operations = map[partitav1.Operation]columns{
	partitav1.Operation_OPERATION_GET:           {takesKeys: true, givesValues: true},
	partitav1.Operation_OPERATION_GET_ENTRY:     {takesKeys: true, givesValues: true, givesResults: true, givesTTLs: true},
	partitav1.Operation_OPERATION_PUT:           {isWrite: true, takesKeys: true, takesValues: true, takesTTLs: true, givesResults: true},
	partitav1.Operation_OPERATION_DELETE:        {isWrite: true, takesKeys: true, givesResults: true},
	partitav1.Operation_OPERATION_PUT_IF_ABSENT: {isWrite: true, takesKeys: true, takesValues: true, takesTTLs: true, givesResults: true},
	partitav1.Operation_OPERATION_REPLACE:       {isWrite: true, takesKeys: true, takesValues: true, takesTTLs: true, takesArguments: true, givesResults: true},
	partitav1.Operation_OPERATION_INCREMENT:     {isWrite: true, takesKeys: true, takesArguments: true, givesResults: true},
	partitav1.Operation_OPERATION_COUNT:         {takesPartitions: true, givesResults: true},
	partitav1.Operation_OPERATION_CLEAR:         {isWrite: true, takesPartitions: true, givesResults: true},
	partitav1.Operation_OPERATION_SCAN:          {takesPartitions: true, takesKeys: true, takesArguments: true, givesValues: true},
	partitav1.Operation_OPERATION_FETCH_MAP:     {takesPartitions: true, givesResults: true},
}

// A Job is one caller's operations of one kind on one table. It is the router's from Submit until Done is closed.
type Job struct {
	Operation partitav1.Operation
	Table     string
	// Session is a handle of a per-host space, and SessionPartition the number in it.
	Session          string
	SessionPartition uint32
	// Layout is what the items' partition numbers refer to; nil if they go by key.
	Layout   *Layout
	Items    []Item
	Deadline time.Time
	Done     chan struct{}

	columns
	submittedAt time.Time
	// answerBy is a little before the deadline, so that a host's refusal can still arrive in time.
	answerBy   time.Time
	unfinished int
	place      *list.Element
}

// An Item is one operation, and in the end its outcome.
type Item struct {
	// Routing is the atom that picks the partition of an operation on a key.
	Routing         keys.Atom
	Partition       uint32
	Key, Value      []byte
	Argument        int64
	TTLMilliseconds int64

	Outcome Outcome

	job      *Job
	finished bool
	// call is the attempt that awaits its reply, if any, and position the place in it.
	call     *call
	position int
	// spaceID and tableID are those by which it was last routed.
	spaceID, tableID uint32
	identity
	// inDoubt is set for good once an attempt of a write may have been applied.
	inDoubt bool
	// alone keeps it out of other items' calls.
	alone   bool
	pauses  int
	retryAt time.Time
	// trouble tells why the last attempt failed.
	trouble string
}

// An Outcome has a failure, or else the columns that the operation gives.
type Outcome struct {
	Value           []byte
	Result          int64
	TTLMilliseconds int64
	Failure         *Failure
}

// A Failure is final. Any reason but OUTCOME_UNKNOWN means that no attempt was applied.
type Failure struct {
	Reason  partitav1.Reason
	Message string
	// Outdated says that the job's Layout no longer holds.
	Outdated bool
	// Abandoned says that the caller stopped waiting.
	Abandoned bool
}

// Bytes is about what the item takes in a request.
func (i *Item) Bytes() int {
	const columnBytes = 64
	return len(i.Key) + len(i.Value) + columnBytes
}
