package core

import (
	"testing"
	"time"

	"partita/partitav1"
)

func TestAnUnreachableHostIsRelayedToUntilItsAddressWorks(t *testing.T) {
	s := newScript(t, false)
	first := s.submit(increment, 1)
	s.wait(silenceLimit)
	s.dialled("direct host:1")
	relay := s.open("relay "+seed, 1)
	s.reply(relay, nil, results(s.nextCall(relay), 1))
	s.expect(outcome(first), 1)

	s.wait(directInterval)
	second := s.submit(increment, 1)
	call := s.nextCall(relay)
	direct := s.open("direct host:1", 1)
	s.submit(get, 1)
	s.expect(s.nextCall(direct).Operation, get)
	s.reply(relay, nil, results(call, 2))
	s.collect()
	s.expect([]any{outcome(second), s.streams[relay] == nil, len(s.warnings)}, []any{2, true, 1})
}

func TestAHostsOwnAddressIsTriedAsSoonAsItsGatewayFails(t *testing.T) {
	s := newScript(t, false)
	s.submit(get, 1)
	s.refuse("direct host:1")
	s.Ended(s.open("relay "+seed, 1), Failure{}, s.now)
	s.wait(TickInterval)
	s.refuse("relay " + seed)
	s.wait(longestPause)
	s.expect(s.nextCall(s.open("direct host:1", 1)).Operation, get)
}

func TestAVacantPartitionCountsAsEmpty(t *testing.T) {
	s := newScript(t, false)
	vacant := testMap("grid", 6, 0)
	vacant.Spaces[0].Placement = partitav1.Placement_PLACEMENT_PER_HOST
	s.Sweep(s.now)
	s.answerLookup(seed, vacant)
	layout := s.Map().Layout("t")
	job := &Job{Operation: partitav1.Operation_OPERATION_COUNT, Table: "t", Layout: &layout, Items: make([]Item, 1)}
	s.Submit(job, s.now)
	s.expect(outcome(job), 0)
}

func TestAGatewayClientDialsOnlySeedsAndLeavesAFrozenOne(t *testing.T) {
	s := newScript(t, true, "seed:2")
	s.submit(increment, 1)
	first := s.nextCall(s.open("relay "+seed, 1))
	s.wait(pingAfter + silenceLimit - TickInterval)
	s.answerLookup("seed:2", testMap("grid", 5, 1))
	s.wait(TickInterval + shortestPause)
	s.expect(identityOf(s.nextCall(s.open("relay seed:2", 1))), identityOf(first))
	for _, dial := range s.dials {
		s.expect(dial.Address[:4], "seed")
	}
	s.expect(len(s.warnings), 0)
}

func TestASlowStreamIsKeptWhileItAnswersPingsOrBytesCome(t *testing.T) {
	s := newScript(t, false)
	job, stream, call := s.sentWrite()
	for range 5 {
		s.wait(pingAfter)
		ping := s.NextRequest(stream, s.now)
		s.expect(ping != nil && len(ping.Calls) == 0, true)
		s.reply(stream, nil)
	}
	s.wait(pingAfter)
	for range 5 {
		s.wait(silenceLimit - TickInterval)
		s.Heard(stream, s.now)
	}
	s.reply(stream, nil, results(call, 1))
	s.expect(outcome(job), 1)
}

func TestAWrongTokenIsNotRetried(t *testing.T) {
	s := newScript(t, false)
	job := s.submit(increment, 1)
	s.Ended(s.dialled("direct host:1"), Failure{Reason: partitav1.Reason_REASON_UNAUTHENTICATED}, s.now)
	s.expect(outcome(job), partitav1.Reason_REASON_UNAUTHENTICATED)
}

func TestAPartitionWithNoLivePrimaryIsAskedOfAnyHost(t *testing.T) {
	lost := failedOver()
	lost.Spaces[0].Partitions[0].Primary = 1
	s := newScript(t, false)
	job := s.submit(get, 1)
	s.wait(lookupInterval)
	s.answerLookup(seed, lost)
	stream := s.open("direct host:2", 2)
	s.reply(stream, nil, failure(s.nextCall(stream), partitav1.Reason_REASON_PARTITION_LOST))
	s.expect(outcome(job), partitav1.Reason_REASON_PARTITION_LOST)
}

func TestAnOlderMapIsIgnored(t *testing.T) {
	s := newScript(t, false)
	_, stream, _ := s.sentWrite()
	s.reply(stream, testMap("grid", 4, 2))
	s.expect(s.Map().Version, uint64(5))
}

func TestAnotherGridAtASeedIsAdoptedOnlyWhenEveryAddressHasFailed(t *testing.T) {
	s := newScript(t, false)
	inDoubt, stream, _ := s.sentWrite()
	s.Ended(stream, Failure{}, s.now)
	unsent := s.submit(increment, 1)
	s.wait(lookupInterval)
	s.answerLookup(seed, testMap("new", 1, 2))
	s.wait(TickInterval)
	s.refuse("look host:1")
	s.wait(TickInterval)
	s.expect(s.Map().GridId, "grid")

	s.refuse("look host:2")
	s.wait(TickInterval)
	s.expect([]any{s.Map().GridId, outcome(inDoubt)}, []any{"new", unknown})
	stream = s.open("direct host:2", 2)
	call := s.nextCall(stream)
	s.reply(stream, nil, results(call, 1))
	s.expect([]any{call.FirstMapVersion, outcome(unsent)}, []any{uint64(1), 1})
}

func TestAnotherGridIsNotAdoptedWhileAStreamStillAnswers(t *testing.T) {
	s := newScript(t, true)
	s.submit(get, 1)
	relay := s.open("relay "+seed, 1)
	for range 20 {
		s.wait(lookupInterval)
		s.answerLookup(seed, testMap("new", 9, 2))
		s.wait(TickInterval)
		s.reply(relay, nil)
	}
	s.expect(s.Map().GridId, "grid")
}

func TestAStrangerAtADeadHostsAddressIsNeverAdopted(t *testing.T) {
	s := newScript(t, false)
	s.submit(get, 1)
	s.Sweep(s.now)
	s.answerLookup("host:1", testMap("stranger", 9, 1))
	s.wait(10 * time.Second)
	s.expect(s.Map().GridId, "grid")
}
