package core

import (
	"time"

	"partita/partitav1"
)

// isFinal says whether another attempt would be of no use. A reason that this client does not know is final.
func isFinal(reason partitav1.Reason) bool {
	switch reason {
	case partitav1.Reason_REASON_UNSPECIFIED, partitav1.Reason_REASON_NOT_PRIMARY,
		partitav1.Reason_REASON_UNAVAILABLE, partitav1.Reason_REASON_OUTCOME_UNKNOWN:
		return false
	}
	return true
}

// takeReply ends or retries each item that the reply answers. It gives false if the reply does not fit its call.
func (r *Router) takeReply(stream *stream, reply *partitav1.Reply, now time.Time) bool {
	call := stream.calls[reply.Id]
	if call == nil {
		return true // It was cancelled while the reply was on its way.
	}
	count := len(reply.Positions)
	if count == 0 {
		count = len(call.items)
	}
	for index := range count {
		position := uint32(index)
		if len(reply.Positions) > 0 {
			position = reply.Positions[index]
		}
		if int64(position) >= int64(len(call.items)) {
			return false
		}
		item := call.items[position]
		if item == nil {
			continue
		}
		if reply.Failure != nil {
			call.release(item)
			r.takeFailure(item, reply.Failure, call, count > 1, now)
			continue
		}
		var outcome Outcome
		job := item.job
		if !readIf(job.givesValues, reply.Values, index, &outcome.Value) ||
			!readIf(job.givesResults, reply.Results, index, &outcome.Result) ||
			!readIf(job.givesTTLs, reply.TtlsMs, index, &outcome.TTLMilliseconds) {
			return false
		}
		call.release(item)
		r.finish(item, outcome)
	}
	return true
}

// readIf gives false if a column that should be there is too short.
func readIf[T any](isGiven bool, column []T, index int, value *T) bool {
	if isGiven && index < len(column) {
		*value = column[index]
	}
	return !isGiven || index < len(column)
}

// takeFailure is the table under "Writes" in docs/protocol.md. A shared failure is one for several items.
func (r *Router) takeFailure(item *Item, failure *partitav1.Failure, call *call, isShared bool, now time.Time) {
	item.trouble = failure.Message
	reason := failure.Reason
	switch {
	case reason == partitav1.Reason_REASON_SEND_AGAIN:
		r.route(item, now)
		return
	case isShared && (reason == partitav1.Reason_REASON_INVALID_REQUEST || reason == partitav1.Reason_REASON_LIMIT_EXCEEDED):
		// One bad item gets its whole call refused, and the others may be other callers'.
		item.alone = true
		r.route(item, now)
		return
	case reason == partitav1.Reason_REASON_FORGOTTEN && !item.inDoubt:
		r.numbers.release(item)
	case reason == partitav1.Reason_REASON_OUTCOME_UNKNOWN || reason == partitav1.Reason_REASON_UNSPECIFIED:
		item.inDoubt = item.job.isWrite
	case isFinal(reason):
		r.fail(item, Failure{Reason: reason, Message: failure.Message})
		return
	}
	if r.gridMap.Version > call.mapVersion {
		r.route(item, now)
	} else {
		r.pause(item, now)
	}
}
