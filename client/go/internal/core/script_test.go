package core

import (
	"fmt"
	"reflect"
	"testing"
	"time"

	"partita/internal/keys"
	"partita/partitav1"
)

const (
	get       = partitav1.Operation_OPERATION_GET
	increment = partitav1.Operation_OPERATION_INCREMENT
	seed      = "seed:1"
)

// A script plays the grid and the clock for one router.
type script struct {
	*testing.T
	*Router
	now time.Time
	// dials has the latest of each kind: "look ADDRESS", "direct ADDRESS" or "relay ADDRESS".
	dials    map[string]Dial
	warnings []string
}

// testMap has the hosts 1 and 2, at "host:1" and "host:2", and one partition.
func testMap(grid string, version uint64, primary uint32) *partitav1.PartitionMap {
	message := &partitav1.PartitionMap{GridId: grid, Version: version, Spaces: []*partitav1.Space{
		{Id: 1, Name: "default", Partitions: []*partitav1.Partition{{Primary: primary}}},
		{Id: 2, Name: "other", Partitions: []*partitav1.Partition{{Primary: primary}}},
	}}
	for id := uint32(1); id <= 2; id++ {
		message.Hosts = append(message.Hosts, &partitav1.Host{
			Id: id, Incarnation: fmt.Sprint(grid, id), Address: fmt.Sprint("host:", id), State: partitav1.HostState_HOST_STATE_UP,
		})
	}
	return message
}

// failedOver has host 2 in the place of host 1, which is down.
func failedOver() *partitav1.PartitionMap {
	message := testMap("grid", 6, 2)
	message.Hosts[0].State = partitav1.HostState_HOST_STATE_DOWN
	return message
}

// newScript starts with version 5 of the map, in which host 1 is the primary.
func newScript(t *testing.T, gatewayOnly bool, seeds ...string) *script {
	router := NewRouter(Settings{Seeds: append([]string{seed}, seeds...), GatewayOnly: gatewayOnly})
	s := &script{T: t, Router: router, now: time.Unix(1, 0), dials: map[string]Dial{}}
	s.Tick(s.now)
	for _, address := range router.settings.Seeds {
		s.answerLookup(address, testMap("grid", 5, 1))
	}
	return s
}

func (s *script) collect() {
	effects := s.TakeEffects()
	s.warnings = append(s.warnings, effects.Warnings...)
	for _, dial := range effects.Dials {
		kind := "direct "
		if hello := dial.Request.Hello; hello.GridId == "" {
			kind = "look "
		} else if hello.Forward {
			kind = "relay "
		}
		s.dials[kind+dial.Address] = dial
	}
}

func (s *script) dialled(name string) StreamID {
	s.Helper()
	s.collect()
	dial, isDialled := s.dials[name]
	if !isDialled {
		s.Fatalf("no dial %q among %v", name, s.dials)
	}
	delete(s.dials, name)
	return dial.Stream
}

func (s *script) answerLookup(address string, message *partitav1.PartitionMap) {
	s.Helper()
	s.Received(s.dialled("look "+address), &partitav1.BatchResponse{Map: message, ClockMs: 1000}, s.now)
}

func (s *script) open(name string, host uint32) StreamID {
	s.Helper()
	id := s.dialled(name)
	s.Received(id, &partitav1.BatchResponse{HostId: host, ClockMs: 1000}, s.now)
	return id
}

func (s *script) refuse(name string) {
	s.Helper()
	s.Ended(s.dialled(name), Failure{Message: "connection refused"}, s.now)
}

func (s *script) wait(duration time.Duration) {
	for range duration / TickInterval {
		s.now = s.now.Add(TickInterval)
		s.Tick(s.now)
	}
}

func (s *script) submit(operation partitav1.Operation, count int) *Job {
	job := &Job{Operation: operation, Table: "t", Items: make([]Item, count), Deadline: s.now.Add(time.Minute)}
	for index := range job.Items {
		job.Items[index].Routing = keys.Integer(int64(index))
	}
	s.Submit(job, s.now)
	return job
}

// sentWrite gives an increment that is on its way to host 1.
func (s *script) sentWrite() (*Job, StreamID, *partitav1.Call) {
	s.Helper()
	job := s.submit(increment, 1)
	stream := s.open("direct host:1", 1)
	return job, stream, s.nextCall(stream)
}

func (s *script) nextCall(id StreamID) *partitav1.Call {
	s.Helper()
	calls := s.NextRequest(id, s.now).GetCalls()
	if len(calls) != 1 {
		s.Fatalf("the request has %d calls", len(calls))
	}
	return calls[0]
}

func (s *script) reply(id StreamID, message *partitav1.PartitionMap, replies ...*partitav1.Reply) {
	s.Received(id, &partitav1.BatchResponse{Map: message, ClockMs: 2000, Replies: replies}, s.now)
}

func results(call *partitav1.Call, numbers ...int64) *partitav1.Reply {
	return &partitav1.Reply{Id: call.Id, Results: numbers}
}

func failure(call *partitav1.Call, reason partitav1.Reason, positions ...uint32) *partitav1.Reply {
	return &partitav1.Reply{Id: call.Id, Positions: positions, Failure: &partitav1.Failure{Reason: reason}}
}

func identityOf(call *partitav1.Call) []any {
	return []any{call.Numbers, call.StampMs, call.FirstMapVersion}
}

// outcome is the first item's result, or its reason, or "waiting".
func outcome(job *Job) any {
	select {
	case <-job.Done:
	default:
		return "waiting"
	}
	if failure := job.Items[0].Outcome.Failure; failure != nil {
		return failure.Reason
	}
	return int(job.Items[0].Outcome.Result)
}

func (s *script) expect(got, want any) {
	s.Helper()
	if !reflect.DeepEqual(got, want) {
		s.Fatalf("got %v, want %v", got, want)
	}
}
