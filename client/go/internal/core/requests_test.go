package core

import (
	"testing"

	"google.golang.org/protobuf/proto"

	"partita/partitav1"
)

func TestCallsGatherUntilTheLastRequestIsAnsweredOrTooOld(t *testing.T) {
	s := newScript(t, false)
	_, stream, call := s.sentWrite()
	s.submit(increment, 1)
	s.submit(increment, 1)
	s.expect(s.NextRequest(stream, s.now) == nil, true)
	s.reply(stream, nil, results(call, 1))
	s.expect(s.nextCall(stream).Numbers, []uint64{2, 3})

	s.submit(get, 1)
	s.collect()
	s.wait(gatherLimit)
	s.expect(s.TakeEffects().Ready, []StreamID{stream})
	s.expect(s.nextCall(stream).Operation, get)
}

func TestTwoClearsDoNotShareACall(t *testing.T) {
	s := newScript(t, false)
	s.submit(partitav1.Operation_OPERATION_CLEAR, 1)
	s.submit(partitav1.Operation_OPERATION_CLEAR, 1)
	s.expect(len(s.NextRequest(s.open("direct host:1", 1), s.now).Calls), 2)
}

func TestRequestsStayWithinTheHostsLimits(t *testing.T) {
	s := newScript(t, false)
	s.submit(get, 17_000)
	for range 300 {
		s.submit(get, 1).Items[0].alone = true
	}
	large := make([]byte, 8<<20)
	for range 3 {
		s.submit(get, 1).Items[0].Key = large
	}
	stream, total := s.open("direct host:1", 1), 0
	for range 10 {
		request, operations := s.NextRequest(stream, s.now), 0
		for _, call := range request.GetCalls() {
			s.expect(len(call.Keys) <= 4096, true)
			operations += len(call.Keys)
		}
		s.expect(operations <= 16_384 && len(request.GetCalls()) <= 256 && proto.Size(request) <= 16<<20, true)
		total += operations
		s.reply(stream, nil)
	}
	s.expect(total, 17_303)
}
