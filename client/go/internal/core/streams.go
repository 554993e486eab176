package core

import (
	"maps"
	"slices"
	"time"

	"partita/partitav1"
)

const (
	// gatherLimit is the longest that calls wait for the answer to the stream's last request.
	gatherLimit = 20 * time.Millisecond
	// pingAfter is the silence, on a stream that owes an answer, after which an empty request is sent.
	pingAfter = time.Second
	// silenceLimit is how long a dial or a ping may go without a single byte from the other side.
	silenceLimit = 2 * time.Second
)

// A StreamID is never reused.
type StreamID uint64

type stream struct {
	id      StreamID
	address string
	// route is nil for a lookup.
	route     *route
	isRelayed bool
	// isOpen is set by the first response.
	isOpen bool

	calls      map[uint64]*call
	lastCallID uint64
	cancelled  []uint64

	isWoken      bool
	isUnanswered bool
	sentAt       time.Time
	// quietSince is when the stream was last heard, or else began to owe an answer.
	quietSince time.Time
	// isPinged is set from when a ping is due until any response; isPingDue until it is sent.
	isPinged, isPingDue bool
}

func (s *stream) takesCalls(now time.Time) bool {
	return !s.isUnanswered || now.Sub(s.sentAt) >= gatherLimit
}

func (r *Router) dial(address string, route *route, isRelayed bool, now time.Time) *stream {
	r.lastStreamID++
	stream := &stream{
		id: r.lastStreamID, address: address, route: route, isRelayed: isRelayed, calls: map[uint64]*call{}, quietSince: now,
	}
	r.streams[stream.id] = stream
	hello := &partitav1.Hello{ProtocolVersion: protocolVersion, ClientId: r.settings.ClientID}
	request := &partitav1.BatchRequest{Hello: hello}
	if route != nil {
		hello.GridId, hello.Incarnation, hello.Forward = r.gridMap.GridId, route.host.Incarnation, isRelayed
		request.MapVersion = r.gridMap.Version
	}
	r.effects.Dials = append(r.effects.Dials, Dial{stream.id, address, request})
	return stream
}

func (r *Router) wake(stream *stream) {
	if !stream.isWoken {
		stream.isWoken = true
		r.effects.Ready = append(r.effects.Ready, stream.id)
	}
}

// Heard tells that bytes have come on a stream's connection, so that a large message on a slow link is no silence.
func (r *Router) Heard(id StreamID, now time.Time) {
	if stream := r.streams[id]; stream != nil {
		stream.quietSince = now
	}
}

// Received takes a stream's next response.
func (r *Router) Received(id StreamID, response *partitav1.BatchResponse, now time.Time) {
	stream := r.streams[id]
	if stream == nil {
		return
	}
	if stream.route == nil {
		r.lookupAnswered(stream, response, now)
		return
	}
	if !stream.isOpen && response.HostId != stream.route.host.Id || response.Map != nil && response.Map.GridId != r.gridMap.GridId {
		r.Ended(id, Failure{Message: "another host answered"}, now)
		return
	}
	stream.isUnanswered, stream.isPinged, stream.quietSince = false, false, now
	if !stream.isOpen {
		stream.isOpen = true
		r.noteAnswer(stream.address, true)
		r.routeOpened(stream, now)
	}
	// Replies are routed by the new map, but are taken before it closes any stream, which may be this one.
	isNewMap := r.hearGrid(response, now)
	for _, reply := range response.Replies {
		if !r.takeReply(stream, reply, now) {
			r.Ended(id, Failure{Message: "it sent a malformed reply"}, now)
			break
		}
	}
	if isNewMap {
		r.followMap(now)
	}
	r.closeIfSpent(stream)
	r.advance(stream.route, now)
}

// hearGrid takes the clock and the map from a response of the client's own grid, and says whether the map is new.
func (r *Router) hearGrid(response *partitav1.BatchResponse, now time.Time) bool {
	r.rival = nil
	r.numbers.setClock(response.ClockMs, now)
	isNew := response.Map != nil && (r.gridMap == nil || response.Map.Version > r.gridMap.Version)
	if isNew {
		r.gridMap = newMap(response.Map)
	}
	return isNew
}

// Ended tells that a stream could not be opened, or is over. The failure has a reason only if a host gave one.
func (r *Router) Ended(id StreamID, failure Failure, now time.Time) {
	stream := r.streams[id]
	if stream == nil {
		return
	}
	failure.Message = stream.address + ": " + failure.Message
	// A gateway that gives a reason does answer: it is the host behind it that does not.
	if !stream.isRelayed || failure.Reason == partitav1.Reason_REASON_UNSPECIFIED {
		r.noteAnswer(stream.address, false)
	}
	for _, item := range r.close(stream, failure.Message) {
		r.pause(item, now)
	}
	if stream.route == nil {
		r.lookupFailed(stream.address, failure)
	} else if !stream.isOpen {
		r.dialFailed(stream, failure, now)
	}
}

// close gives the stream's unanswered items, of which the writes are now in doubt.
func (r *Router) close(stream *stream, why string) []*Item {
	delete(r.streams, stream.id)
	r.effects.Closes = append(r.effects.Closes, stream.id)
	if stream.route != nil && stream.route.current == stream {
		stream.route.current = nil
	}
	var items []*Item
	for _, id := range slices.Sorted(maps.Keys(stream.calls)) {
		for _, item := range stream.calls[id].items {
			if item != nil {
				item.call, item.inDoubt, item.trouble = nil, item.job.isWrite, why
				items = append(items, item)
			}
		}
	}
	return items
}

// closeIfSpent closes a stream that has been replaced, once it owes nothing.
func (r *Router) closeIfSpent(stream *stream) {
	if r.streams[stream.id] != nil && stream.route.current != stream && len(stream.calls) == 0 {
		r.close(stream, "")
	}
}

// checkSilence finds what no map would tell: a frozen gateway, or a connection that is cut without a word.
func (r *Router) checkSilence(stream *stream, now time.Time) {
	silence := now.Sub(stream.quietSince)
	if !stream.isOpen || stream.isPinged {
		if silence >= silenceLimit {
			r.Ended(stream.id, Failure{Message: "no answer for " + silenceLimit.String()}, now)
		}
	} else if (stream.isUnanswered || len(stream.calls) > 0) && silence >= pingAfter {
		r.ping(stream, now)
	}
}

func (r *Router) ping(stream *stream, now time.Time) {
	stream.isPinged, stream.isPingDue, stream.quietSince = true, true, now
	r.wake(stream)
}
