package core

import (
	"testing"
	"time"

	"partita/partitav1"
)

const (
	unknown     = partitav1.Reason_REASON_OUTCOME_UNKNOWN
	unavailable = partitav1.Reason_REASON_UNAVAILABLE
	notPrimary  = partitav1.Reason_REASON_NOT_PRIMARY
	forgotten   = partitav1.Reason_REASON_FORGOTTEN
	gridFull    = partitav1.Reason_REASON_GRID_FULL
	invalid     = partitav1.Reason_REASON_INVALID_REQUEST
)

func TestARetryAtTheSuccessorOfAFrozenPrimaryIsTheSameWrite(t *testing.T) {
	s := newScript(t, false)
	job, _, first := s.sentWrite()
	s.expect(identityOf(first), []any{[]uint64{1}, uint64(1000), uint64(5)})
	s.wait(lookupInterval)
	s.answerLookup(seed, failedOver())
	successor := s.open("direct host:2", 2)
	second := s.nextCall(successor)
	s.expect(identityOf(second), identityOf(first))
	s.reply(successor, nil, results(second, 7))
	s.expect(outcome(job), 7)
}

func TestARefusalIsCertainOnlyIfNoEarlierAttemptIsInDoubt(t *testing.T) {
	for first, want := range map[partitav1.Reason]partitav1.Reason{unavailable: gridFull, notPrimary: gridFull, unknown: unknown} {
		s := newScript(t, false)
		job, stream, call := s.sentWrite()
		s.reply(stream, nil, failure(call, first))
		s.expect(s.NextRequest(stream, s.now) == nil, true)
		s.wait(shortestPause)
		s.reply(stream, nil, failure(s.nextCall(stream), gridFull))
		s.expect(outcome(job), want)
	}
}

func TestAnUnansweredAttemptFollowedByARefusalIsUnknown(t *testing.T) {
	for _, reason := range []partitav1.Reason{gridFull, forgotten} {
		s := newScript(t, false)
		job, stream, _ := s.sentWrite()
		s.Ended(stream, Failure{}, s.now)
		s.wait(shortestPause)
		stream = s.open("direct host:1", 1)
		s.reply(stream, nil, failure(s.nextCall(stream), reason))
		s.expect(outcome(job), unknown)
	}
}

func TestAForgottenWriteThatIsNotInDoubtIsSentAsANewOne(t *testing.T) {
	s := newScript(t, false)
	_, stream, call := s.sentWrite()
	s.reply(stream, testMap("grid", 6, 1), failure(call, forgotten))
	s.expect(identityOf(s.nextCall(stream)), []any{[]uint64{2}, uint64(2000), uint64(6)})
}

func TestAReasonOfANewerHostIsARefusal(t *testing.T) {
	s := newScript(t, false)
	job, stream, call := s.sentWrite()
	s.reply(stream, nil, failure(call, 99))
	s.expect(outcome(job), partitav1.Reason(99))
}

func TestAWriteInDoubtDoesNotFollowItsTableToAnotherSpace(t *testing.T) {
	moved := testMap("grid", 6, 1)
	moved.Tables = []*partitav1.Table{{Id: 9, Name: "t", SpaceId: 2}}
	s := newScript(t, false)
	job, stream, call := s.sentWrite()
	s.reply(stream, moved, failure(call, unknown))
	s.expect(outcome(job), unknown)

	s = newScript(t, false)
	_, stream, call = s.sentWrite()
	s.reply(stream, moved, failure(call, notPrimary))
	call = s.nextCall(stream)
	s.expect([]uint32{call.SpaceId, call.TableId}, []uint32{2, 9})
}

func TestAnAbandonedWriteIsUnknownOnlyIfItWasSent(t *testing.T) {
	s := newScript(t, false)
	sent, stream, call := s.sentWrite()
	queued := s.submit(increment, 1)
	s.Abandon(sent, "cancelled")
	s.Abandon(queued, "cancelled")
	s.expect([]any{outcome(sent), outcome(queued)}, []any{unknown, unavailable})
	request := s.NextRequest(stream, s.now)
	s.expect([]any{request.Cancelled, len(request.Calls), request.Floor}, []any{[]uint64{call.Id}, 0, uint64(2)})

	next := s.submit(increment, 1)
	s.reply(stream, nil, results(call, 7))
	s.expect(outcome(next), "waiting")
}

func TestAbandonedJobsLeaveNothingBehind(t *testing.T) {
	s := newScript(t, false)
	job, stream, _ := s.sentWrite()
	s.Abandon(s.submit(increment, 100), "cancelled")
	s.Abandon(job, "cancelled")
	s.wait(TickInterval)
	s.expect([]int{len(s.routes[1].queue), len(s.streams[stream].calls), s.numbers.live.Len(), s.jobs.Len()}, []int{0, 0, 0, 0})
	s.expect(s.IsBusy(), false)
}

func TestARefusedWriteIsNotSentAgainJustBeforeItsDeadline(t *testing.T) {
	s := newScript(t, false)
	job, stream, call := s.sentWrite()
	s.expect(call.TimeoutMs, uint32(59_800))
	s.now = job.Deadline.Add(-longestMargin)
	s.reply(stream, nil, failure(call, unavailable))
	s.wait(longestMargin)
	s.expect(s.NextRequest(stream, s.now) == nil, true)
	s.Abandon(job, "the deadline has passed")
	s.expect(outcome(job), unavailable)
}

func TestOneCallersBadItemDoesNotFailAnothers(t *testing.T) {
	s := newScript(t, false)
	bad, good := s.submit(increment, 1), s.submit(increment, 1)
	stream := s.open("direct host:1", 1)
	s.reply(stream, nil, failure(s.nextCall(stream), invalid))
	calls := s.NextRequest(stream, s.now).Calls
	s.reply(stream, nil, failure(calls[0], invalid), results(calls[1], 7))
	s.expect([]any{outcome(bad), outcome(good)}, []any{invalid, 7})
}

func TestRetriesKeepTheirOwnCallInOrderAndHoldTheFloor(t *testing.T) {
	s := newScript(t, false)
	s.submit(increment, 3)
	stream := s.open("direct host:1", 1)
	call := s.nextCall(stream)
	s.now = s.now.Add(time.Millisecond)
	done := &partitav1.Reply{Id: call.Id, Positions: []uint32{0}, Results: []int64{1}}
	s.reply(stream, nil, done, failure(call, partitav1.Reason_REASON_SEND_AGAIN, 2, 1))
	s.submit(increment, 1)
	request := s.NextRequest(stream, s.now)
	s.expect([]any{request.Floor, request.Calls[0].Numbers, request.Calls[1].Numbers}, []any{uint64(2), []uint64{2, 3}, []uint64{4}})
}

func TestAMalformedReplyEndsItsStreamAndNothingElse(t *testing.T) {
	for _, reply := range []*partitav1.Reply{{Id: 1}, {Id: 1, Positions: []uint32{1}, Results: []int64{1}}} {
		s := newScript(t, false)
		job, stream, first := s.sentWrite()
		s.reply(stream, nil, reply)
		s.wait(shortestPause)
		s.expect(identityOf(s.nextCall(s.open("direct host:1", 1))), identityOf(first))
		s.expect(outcome(job), "waiting")
	}
}
