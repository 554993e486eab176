package gridtest

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"partita"
	"partita/partitav1"
)

const (
	workloadKeys = 24
	burst        = 60
)

// A workload makes recorded calls and counted increments, but only while it has been given some to make. So it
// costs little, and still has calls under way when a fault strikes.
type workload struct {
	recorder
	tickets      chan struct{}
	acknowledged [workloadKeys]atomic.Int64
}

func (w *workload) work(ctx context.Context, client *partita.Client) {
	registers, counters := partita.TableOf[int64](client, "registers"), partita.TableOf[int64](client, "counters")
	for range w.tickets {
		number := rand.Int64N(workloadKeys)
		w.callAtRandom(ctx, registers, partita.IntKey(number))
		w.record(step{key: partita.StringKey(strconv.Itoa(int(number))), kind: "increment", argument: 1}, func() (int64, error) {
			return counters.Increment(ctx, partita.IntKey(number), 1)
		})
		w.acknowledged[number].Add(1)
	}
}

// through strikes in the midst of a burst of calls, and keeps some going until the grid has settled.
func (w *workload) through(t *testing.T, fault func()) {
	for range burst {
		w.tickets <- struct{}{}
	}
	isOver := make(chan struct{})
	var feeder sync.WaitGroup
	feeder.Go(func() {
		for count := 0; ; count++ {
			if count > burst {
				time.Sleep(20 * time.Millisecond)
			}
			select {
			case w.tickets <- struct{}{}:
			case <-isOver:
				return
			}
		}
	})
	defer feeder.Wait()
	defer close(isOver)
	fault()
	order(t, "wait_balanced")
}

func TestCallsAreLinearizableAndAppliedOnceThroughKillsFreezesAndRebalancing(t *testing.T) {
	hosts, patient := addresses(t), partita.WithTimeout(time.Minute)
	// Each host is replaced in time, so the gateway client needs a name that follows them.
	names, lossy := &network{}, &network{}
	names.point("gateway:1", hosts["host-2"])
	clients := []*partita.Client{
		connect(t, patient, lossy.option(), (&journal{}).option()),
		connect(t, patient, partita.WithRouting(partita.Gateway), partita.WithAddresses(hosts["host-1"], "gateway:1"), names.option()),
	}
	rounds := must(strconv.Atoi(os.Getenv("PARTITA_GRID_TEST")))
	w := &workload{recorder: recorder{start: time.Now()}, tickets: make(chan struct{})}
	var workers sync.WaitGroup
	for index := range 12 {
		workers.Go(func() { w.work(t.Context(), clients[index%len(clients)]) })
	}
	finish := sync.OnceFunc(func() { close(w.tickets); workers.Wait() })
	defer finish()

	oldest, middle, newest := "host-0", "host-1", "host-2"
	for range rounds {
		w.through(t, func() {
			// The host's last replies are lost, so writes that it has applied are sent to its successors.
			enough := lossy.losses.Load() + 3
			lossy.deaf.Store(addresses(t)[oldest], true)
			waitFor(t, "lost replies", func() bool { return lossy.losses.Load() >= enough })
			order(t, "kill", oldest)
		})
		w.through(t, func() { oldest = ask[string](t, "add_host") })
		w.through(t, func() {
			key := keyOn(t, clients[0], "registers", middle)
			order(t, "freeze", middle)
			// Only the frozen primary's successor can answer this.
			w.read(t.Context(), partita.TableOf[int64](clients[0], "registers"), key)
			order(t, "thaw", middle)
		})
		oldest, middle, newest = middle, newest, oldest
		names.point("gateway:1", addresses(t)[newest])
	}
	finish()

	check(t, errors.Join(w.failures...))
	var last int64
	for number := range int64(workloadKeys) {
		last = w.read(t.Context(), partita.TableOf[int64](clients[0], "registers"), partita.IntKey(number)).Value
		count, _, err := partita.TableOf[int64](clients[0], "counters").Get(t.Context(), partita.IntKey(number))
		check(t, err)
		expect(t, count, w.acknowledged[number].Load())
	}
	t.Logf("checking %d calls", len(w.history))
	expect(t, verdict(w.history), porcupine.Ok)
	checkThatFaultsShow(t, w.history, partita.IntKey(workloadKeys-1), last)
}

func TestWhatAHostsDeathDoesToCallsUnderWay(t *testing.T) {
	lossy, hosts := &network{}, addresses(t)
	ctx, witness := t.Context(), connect(t, partita.WithAddresses(hosts["host-0"], hosts["host-1"]), partita.WithTimeout(time.Minute))
	client := connect(t, lossy.option(), partita.WithTimeout(time.Minute), (&journal{}).option())
	must(witness.Admin().GetStatus(ctx, &partitav1.GetStatusRequest{}))
	scanned, fragile := partita.TableOf[int64](witness, "hashed-as-java"), partita.TableOf[int64](witness, "unreplicated")
	check(t, errors.Join(scanned.PutMany(ctx, squares(200)), fragile.PutMany(ctx, squares(50))))

	// Two writes are applied, but their replies are lost. One has a backup, and the other dies with its host.
	won, doomed := keyOn(t, client, "plain", "host-0"), keyOn(t, client, "unreplicated", "host-0")
	must(client.Table("plain").Delete(ctx, won))
	lossy.deaf.Store(hosts["host-0"], true)
	winner := sync.OnceValues(func() (bool, error) { return client.Table("plain").PutIfAbsent(ctx, won, 1) })
	loser := sync.OnceValues(func() (int64, error) { return client.Table("unreplicated").Put(ctx, doomed, -1) })
	go winner()
	go loser()
	waitFor(t, "both writes", func() bool {
		return isFound(witness.Table("plain").Get(ctx, won)) && hit(fragile.Get(ctx, doomed)) == -1
	})

	entries := scanAll(t, scanned, func() { order(t, "kill", "host-0") })
	t.Run("a scan gives each key once", func(t *testing.T) { expect(t, entries, squares(200)) })
	t.Run("a put-if-absent learns that it won", func(t *testing.T) { expect(t, must(winner()), true) })
	t.Run("a refusal after a lost reply is unknown", func(t *testing.T) {
		expectError(t, failureOf(loser()), partita.ErrOutcomeUnknown)
	})
	t.Run("a lost partition is no miss", func(t *testing.T) {
		found, err := fragile.GetMany(ctx, keysOf(squares(50)))
		expectError(t, err, partita.ErrPartitionLost)
		failed, _ := errors.AsType[*partita.BulkError](err)
		expectError(t, failed.Refused[doomed], partita.ErrPartitionLost)
		expect(t, len(found) > 0 && len(found) == len(failed.Applied) && len(found)+len(failed.Refused) == 50, true)
		expectError(t, failureOf(fragile.Count(ctx)), partita.ErrPartitionLost)
		expectError(t, failureOf(fragile.Clear(ctx)), partita.ErrOutcomeUnknown)
	})
	t.Run("stubs turn to another host", func(t *testing.T) {
		waitFor(t, "a status", func() bool { return failureOf(witness.Admin().GetStatus(ctx, &partitav1.GetStatusRequest{})) == nil })
	})
}

func TestTheClientFollowsItsSeedAndNoStranger(t *testing.T) {
	names, log, hosts := &network{}, &journal{}, addresses(t)
	names.point("seed:1", hosts["host-0"])
	ctx, options := t.Context(), []partita.Option{partita.WithAddresses("seed:1"), names.option(), partita.WithTimeout(time.Minute)}
	client := connect(t, append(options, log.option())...)
	table := partita.TableOf[int64](client, "plain")
	check(t, table.PutMany(ctx, squares(50)))
	idle := partita.TableOf[int64](connect(t, options...), "plain")

	// Every address changes behind the seed, and another grid takes an old one.
	successor := ask[string](t, "add_host")
	order(t, "stop", "host-0")
	elsewhere := ask[string](t, "start_another_grid")
	stranger := connect(t, partita.WithAddresses(elsewhere))
	names.point(hosts["host-0"], elsewhere)
	names.point("seed:1", addresses(t)[successor])
	expect(t, must(idle.GetMany(ctx, keysOf(squares(50)))), squares(50))
	check(t, table.PutMany(ctx, squares(60)))
	expect(t, must(stranger.Table("plain").Count(ctx)), 0)

	// The grid is gone. The other one is adopted, but only once the seed leads to it.
	order(t, "kill", successor)
	hasty, cancel := context.WithTimeout(ctx, 700*time.Millisecond)
	defer cancel()
	expectError(t, readFailure(table.Get(hasty, one)), partita.ErrUnavailable, context.DeadlineExceeded)
	names.point("seed:1", elsewhere)
	expect(t, must(table.PutIfAbsent(ctx, one, 7)), true)
	expect(t, hit(partita.TableOf[int64](stranger, "plain").Get(ctx, one)), 7)
	expect(t, log.count("is gone"), 1)
	waitFor(t, "a status", func() bool { return failureOf(client.Admin().GetStatus(ctx, &partitav1.GetStatusRequest{})) == nil })
}
