// Package driver does the I/O that the router in package core asks for: gRPC streams, and the passing of time.
//
// One lock guards the router. Callers, the ticker and each stream's two goroutines take it to tell of an event, and
// carry out the effects before they let go. Nothing blocks while it is held.
package driver

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"partita/internal/core"
	"partita/partitav1"
)

const (
	// maxPendingBytes bounds what all unfinished jobs hold. Further callers wait for room.
	maxPendingBytes = 64 << 20
	// itemBytes is about what the bookkeeping of one item takes.
	itemBytes = 256
)

// ErrClosed is why a job is abandoned after Close.
var ErrClosed = errors.New("the client is closed")

// A Driver is safe for concurrent use.
type Driver struct {
	network Network
	logger  *slog.Logger
	room    *semaphore.Weighted
	stubs   *stubConnection

	// life ends with Close.
	life       context.Context
	end        context.CancelFunc
	goroutines sync.WaitGroup
	// settled is closed once there is a map, or no hope of one.
	settled chan struct{}
	settle  func()
	busy    chan struct{}

	lock      sync.Mutex
	router    *core.Router
	links     map[core.StreamID]*link
	isTicking bool
}

// Start returns once a seed has given the map. If none does before the context ends, it tells why.
func Start(ctx context.Context, settings core.Settings, network Network, logger *slog.Logger) (*Driver, *core.Failure) {
	d := &Driver{
		network: network,
		logger:  logger,
		room:    semaphore.NewWeighted(maxPendingBytes),
		settled: make(chan struct{}),
		busy:    make(chan struct{}, 1),
		router:  core.NewRouter(settings),
		links:   map[core.StreamID]*link{},
	}
	d.life, d.end = context.WithCancel(context.Background())
	d.settle = sync.OnceFunc(func() { close(d.settled) })
	var err error
	if d.stubs, err = newStubConnection(d, settings.Seeds); err != nil {
		d.end()
		return nil, &core.Failure{Reason: partitav1.Reason_REASON_INVALID_REQUEST, Message: err.Error()}
	}
	d.goroutines.Go(d.keepTime)
	d.tell(d.router.Tick)
	select {
	case <-d.settled:
	case <-ctx.Done():
	}
	if d.Map() != nil {
		return d, nil
	}
	d.Close()
	failure, isHopeless := d.router.SeedFailure()
	failure.Message, failure.Abandoned = "can't connect: "+failure.Message, !isHopeless
	return nil, &failure
}

// Map is the newest that the client has.
func (d *Driver) Map() *core.Map {
	d.lock.Lock()
	defer d.lock.Unlock()
	return d.router.Map()
}

// Run gives every item of the job an outcome, by the deadline that the context must have. If that meant abandoning
// the job, it says why.
func (d *Driver) Run(ctx context.Context, job *core.Job) error {
	job.Deadline, _ = ctx.Deadline()
	var bytes int64
	for index := range job.Items {
		bytes += int64(job.Items[index].Bytes() + itemBytes)
	}
	bytes = min(bytes, maxPendingBytes)
	if err := d.room.Acquire(ctx, bytes); err != nil {
		return refuse(job, err)
	}
	defer d.room.Release(bytes)
	if d.life.Err() != nil {
		return refuse(job, ErrClosed)
	}
	d.tell(func(now time.Time) { d.router.Submit(job, now) })
	var cause error
	select {
	case <-job.Done:
		return nil
	case <-ctx.Done():
		cause = ctx.Err()
	case <-d.life.Done():
		cause = ErrClosed
	}
	d.tell(func(time.Time) { d.router.Abandon(job, cause.Error()) })
	return cause
}

func refuse(job *core.Job, cause error) error {
	failure := &core.Failure{
		Reason: partitav1.Reason_REASON_UNAVAILABLE, Message: "not sent: " + cause.Error(), Abandoned: true,
	}
	for index := range job.Items {
		job.Items[index].Outcome.Failure = failure
	}
	return cause
}

// Close abandons all jobs, and returns when the driver's goroutines have ended.
func (d *Driver) Close() {
	// Under the lock, so that no goroutine is started after the wait has begun.
	d.lock.Lock()
	d.end()
	d.lock.Unlock()
	d.stubs.close()
	d.goroutines.Wait()
}

// tell runs an event on the router, and carries out its effects.
func (d *Driver) tell(event func(now time.Time)) {
	d.lock.Lock()
	event(time.Now())
	effects := d.router.TakeEffects()
	if d.life.Err() == nil {
		d.apply(effects)
	}
	d.lock.Unlock()
	for _, warning := range effects.Warnings {
		d.logger.Warn("partita: " + warning)
	}
}

func (d *Driver) apply(effects core.Effects) {
	for _, dial := range effects.Dials {
		d.links[dial.Stream] = d.startLink(dial)
	}
	for _, id := range effects.Closes {
		d.links[id].close()
		delete(d.links, id)
	}
	for _, id := range effects.Ready {
		if link := d.links[id]; link != nil {
			signal(link.ready)
		}
	}
	if effects.AddressesChanged {
		d.stubs.setAddresses(d.router.UsableAddresses())
	}
	if d.router.Map() != nil {
		d.settle()
	} else if _, isHopeless := d.router.SeedFailure(); isHopeless {
		d.settle()
	}
	if !d.isTicking && d.router.IsBusy() {
		d.isTicking = true
		signal(d.busy)
	}
}

// keepTime ticks while the router is busy, so an idle client does nothing at all.
func (d *Driver) keepTime() {
	timer := time.NewTimer(core.TickInterval)
	defer timer.Stop()
	for {
		select {
		case <-d.life.Done():
			return
		case <-d.busy:
			timer.Reset(core.TickInterval)
		case <-timer.C:
			d.tell(d.tick)
		}
	}
}

func (d *Driver) tick(now time.Time) {
	for id, link := range d.links {
		if link.hasHeard.Swap(false) {
			d.router.Heard(id, now)
		}
	}
	d.router.Tick(now)
	d.isTicking = false
}

// signal leaves a mark in a channel with room for one.
func signal(channel chan<- struct{}) {
	select {
	case channel <- struct{}{}:
	default:
	}
}
