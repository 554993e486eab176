// Package core is the client's logic: routing, batching, retries and the choice of addresses. It does no I/O, reads
// no clock and starts no goroutine. An event goes into the Router with the time, and Effects come out.
//
// An item goes from Submit (router.go) into the queue of its primary's route (routes.go), from there into a request
// (requests.go), and with its reply (replies.go) to its end or round again. streams.go follows each stream's life, and
// lookup.go fetches maps when no stream brings them.
package core

import (
	"container/list"
	"slices"
	"time"

	"partita/partitav1"
)

const (
	// TickInterval is how often Tick is due while the router IsBusy.
	TickInterval = 10 * time.Millisecond

	protocolVersion = 2
	shortestPause   = 10 * time.Millisecond
	longestPause    = 320 * time.Millisecond
	// longestMargin bounds the part of a job's time that is kept for the last answer's way back.
	longestMargin = 200 * time.Millisecond
)

// Settings are fixed for a router's life.
type Settings struct {
	ClientID []byte
	Seeds    []string
	// GatewayOnly keeps the client to its seeds.
	GatewayOnly bool
}

// A Dial asks for a stream, on which Request goes first.
type Dial struct {
	Stream  StreamID
	Address string
	Request *partitav1.BatchRequest
}

// Effects are what the driver must do, in the order of the fields.
type Effects struct {
	Dials []Dial
	// Closes are streams of which the router wants to hear no more.
	Closes []StreamID
	// Ready are streams for which to call NextRequest until it gives nil.
	Ready    []StreamID
	Warnings []string
	// AddressesChanged says that UsableAddresses may give something else now.
	AddressesChanged bool
}

// A Router is not safe for concurrent use.
type Router struct {
	settings Settings
	gridMap  *Map
	numbers  numbering
	effects  Effects

	// jobs are the unfinished ones, the oldest first.
	jobs   list.List
	paused []*Item
	// hasAbandoned says that finished items may be left in the queues.
	hasAbandoned bool

	routes       map[uint32]*route
	streams      map[StreamID]*stream
	lastStreamID StreamID
	hasRelayed   bool

	lookups
	// answers tells whether each address answered when it was last tried.
	answers map[string]bool
}

// NewRouter makes a router, which asks its seeds for the map at the first Tick.
func NewRouter(settings Settings) *Router {
	return &Router{
		settings: settings,
		routes:   map[uint32]*route{},
		streams:  map[StreamID]*stream{},
		lookups:  lookups{seedFailures: map[string]Failure{}},
		answers:  map[string]bool{},
	}
}

// Map is nil until a seed has answered.
func (r *Router) Map() *Map { return r.gridMap }

// TakeEffects gives what has come up since it was last called.
func (r *Router) TakeEffects() Effects {
	effects := r.effects
	r.effects = Effects{}
	return effects
}

// Submit starts a job. The router must have a map.
func (r *Router) Submit(job *Job, now time.Time) {
	job.columns, job.Done, job.unfinished = operations[job.Operation], make(chan struct{}), len(job.Items)
	if job.unfinished == 0 {
		close(job.Done)
		return
	}
	job.submittedAt, job.place = now, r.jobs.PushBack(job)
	job.answerBy = job.Deadline.Add(-min(longestMargin, job.Deadline.Sub(now)/4))
	for index := range job.Items {
		job.Items[index].job = job
		r.route(&job.Items[index], now)
	}
}

// Abandon ends what is left of a job, as when its deadline has passed.
func (r *Router) Abandon(job *Job, why string) {
	for index := range job.Items {
		item := &job.Items[index]
		if item.finished {
			continue
		}
		message := why
		if item.call != nil {
			item.inDoubt = job.isWrite
			message += ": " + item.call.stream.address + " has not answered"
			r.withdraw(item)
		} else if item.trouble != "" {
			message += ": " + item.trouble
		}
		r.fail(item, Failure{Reason: partitav1.Reason_REASON_UNAVAILABLE, Message: message, Abandoned: true})
		r.hasAbandoned = true
	}
}

// IsBusy says whether anything waits for time to pass.
func (r *Router) IsBusy() bool {
	if r.gridMap == nil || r.jobs.Len() > 0 || r.hasAbandoned || r.rival != nil {
		return true
	}
	for _, stream := range r.streams {
		if !stream.isOpen {
			return true
		}
	}
	return false
}

// Tick tells that time has passed.
func (r *Router) Tick(now time.Time) {
	if r.hasAbandoned {
		r.hasAbandoned = false
		for _, route := range r.routes {
			route.queue = slices.DeleteFunc(route.queue, func(item *Item) bool { return item.finished })
		}
	}
	for _, item := range take(&r.paused) {
		if !item.finished && now.Before(item.retryAt) {
			r.paused = append(r.paused, item)
		} else {
			r.route(item, now)
		}
	}
	for _, stream := range r.streams {
		r.checkSilence(stream, now)
	}
	for _, route := range r.routes {
		r.advance(route, now)
	}
	r.tickLookups(now)
}

// route queues an item for the host that the map names now.
func (r *Router) route(item *Item, now time.Time) {
	if item.finished {
		return
	}
	job := item.job
	space, layout := r.gridMap.Space(job.Table), r.gridMap.Layout(job.Table)
	// The record of an earlier attempt is in the old space, where a retry would not find it.
	if item.inDoubt && item.spaceID != layout.SpaceID || job.Layout != nil && !job.Layout.HoldsIn(layout) {
		const message = "the table was dropped or made anew meanwhile"
		r.fail(item, Failure{Reason: partitav1.Reason_REASON_CONFLICT, Message: message, Outdated: true})
		return
	}
	item.spaceID, item.tableID = layout.SpaceID, layout.TableID

	partition := partitionOf(space, item)
	isVacant := IsPerHost(space) && partition.GetSerial() == 0
	if isVacant && job.Layout != nil && job.Session == "" && !item.inDoubt {
		r.finish(item, Outcome{})
		return
	}
	host := r.gridMap.liveHosts[partition.GetPrimary()]
	if host == nil {
		host = r.anyHost()
	}
	if host == nil {
		item.trouble = "the grid has no live host"
		r.pause(item, now)
		return
	}
	route := r.routeTo(host)
	route.queue = append(route.queue, item)
	r.advance(route, now)
}

func (r *Router) routeAll(items []*Item, now time.Time) {
	for _, item := range items {
		r.route(item, now)
	}
}

// pause puts an item aside until a newer map comes, or else for a time that doubles.
func (r *Router) pause(item *Item, now time.Time) {
	item.retryAt = now.Add(backOff(item.pauses))
	item.pauses++
	// An attempt whose answer came too late would turn a certain refusal into an unknown outcome.
	if job := item.job; job.isWrite && !item.inDoubt && item.retryAt.After(job.answerBy) {
		item.retryAt = job.Deadline.Add(longestPause)
	}
	r.paused = append(r.paused, item)
}

// fail ends an item. A refusal speaks only for the last attempt, so after a doubtful one the outcome is unknown.
func (r *Router) fail(item *Item, failure Failure) {
	if item.inDoubt {
		failure.Reason, failure.Outdated = partitav1.Reason_REASON_OUTCOME_UNKNOWN, false
		failure.Message = "the write may or may not have been applied: " + failure.Message
	}
	r.finish(item, Outcome{Failure: &failure})
}

func (r *Router) finish(item *Item, outcome Outcome) {
	item.Outcome, item.finished = outcome, true
	r.numbers.release(item)
	job := item.job
	if job.unfinished--; job.unfinished == 0 {
		r.jobs.Remove(job.place)
		close(job.Done)
	}
}

// followMap acts on a map that has just been adopted.
func (r *Router) followMap(now time.Time) {
	waiting := take(&r.paused)
	for id, route := range r.routes {
		waiting = append(waiting, take(&route.queue)...)
		if host := r.gridMap.liveHosts[id]; host.GetIncarnation() != route.host.Incarnation || host.GetAddress() != route.host.Address {
			waiting = append(waiting, r.dropRoute(route)...)
		}
	}
	r.forgetOldAddresses()
	r.routeAll(waiting, now)
}

func backOff(failures int) time.Duration {
	return min(longestPause, shortestPause<<min(failures, 8))
}

// take empties a queue, and gives what it held.
func take(queue *[]*Item) []*Item {
	items := *queue
	*queue = nil
	return items
}
