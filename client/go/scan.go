package partita

import (
	"context"
	"errors"
	"iter"
	"math/rand/v2"
	"slices"

	"google.golang.org/protobuf/proto"

	"partita/internal/core"
	"partita/internal/keys"
	"partita/partitav1"
)

// scanWidth is how many partitions are asked at once, and so how many pages a scan holds.
const scanWidth = 16

// errOutdated stands for a table that is no longer the one that the scan began on.
var errOutdated = refusal(partitav1.Reason_REASON_CONFLICT, "the table was dropped or made anew during the scan")

// Scan gives the entries in no useful order. Each key that is present throughout comes exactly once, across moves and
// failover. An error ends the scan, except for [ErrWrongType], which comes with its entry's key. Nothing runs in the
// background, so the loop may be left at any point.
func (t *Table[V]) Scan(ctx context.Context) iter.Seq2[Entry[V], error] {
	return func(yield func(Entry[V], error) bool) {
		var progress *scanProgress
		hasYielded := false
		for progress == nil || len(progress.cursors) > 0 {
			var pages []*partitav1.Page
			var err error
			if progress == nil {
				progress, err = t.startScan(ctx)
			} else if pages, err = t.nextPages(ctx, progress); err == errOutdated && !hasYielded {
				progress, err = nil, nil
			}
			if err != nil {
				yield(Entry[V]{}, err)
				return
			}
			for _, page := range pages {
				for index, encoded := range page.Keys {
					id, affinity, _ := keys.Decode(encoded) // readPage has checked it.
					hasYielded = true
					if !yield(entryOf[V](Key{id, affinity}, page.Values[index], page.Versions[index], page.TtlsMs[index])) {
						return
					}
				}
			}
		}
	}
}

type scanProgress struct {
	id     int64
	layout core.Layout
	// cursors has an item for each partition that is not done, with its cursor as the key.
	cursors []core.Item
}

func (t *Table[V]) startScan(ctx context.Context) (*scanProgress, error) {
	layout, items, err := t.partitions(ctx)
	return &scanProgress{rand.Int64(), layout, items}, err
}

func (t *Table[V]) nextPages(ctx context.Context, progress *scanProgress) ([]*partitav1.Page, error) {
	asked := min(scanWidth, len(progress.cursors))
	job, layout := t.job(partitav1.Operation_OPERATION_SCAN, slices.Clone(progress.cursors[:asked])), progress.layout
	job.Layout = &layout
	for index := range job.Items {
		job.Items[index].Argument = progress.id
	}
	cause := t.client.run(ctx, job)
	// A host's map comes with or before its pages, so this also learns the id of a table that the old map lacked.
	if progress.layout = t.client.driver.Map().Layout(t.name); !layout.HoldsIn(progress.layout) {
		return nil, errOutdated
	}
	if failure, _ := worstFailure(job); failure != nil {
		return nil, errorOf(failure, cause)
	}
	var pages []*partitav1.Page
	var unfinished []core.Item
	for index := range job.Items {
		item := &job.Items[index]
		page, err := readPage(item.Outcome.Value)
		if err != nil {
			return nil, refusal(partitav1.Reason_REASON_UNAVAILABLE, "a host sent a malformed page: %w", err)
		}
		if pages = append(pages, page); !page.Done {
			unfinished = append(unfinished, core.Item{Partition: item.Partition, Key: page.Cursor})
		}
	}
	progress.cursors = progress.cursors[asked-len(unfinished):]
	copy(progress.cursors, unfinished)
	return pages, nil
}

// readPage takes nil for a vacant partition, which no host was asked about.
func readPage(encoded []byte) (*partitav1.Page, error) {
	if encoded == nil {
		return &partitav1.Page{Done: true}, nil
	}
	page := &partitav1.Page{}
	if err := proto.Unmarshal(encoded, page); err != nil {
		return nil, err
	}
	if count := len(page.Keys); len(page.Values) != count || len(page.Versions) != count || len(page.TtlsMs) != count {
		return nil, errors.New("its columns differ in length")
	}
	for _, key := range page.Keys {
		if _, _, err := keys.Decode(key); err != nil {
			return nil, err
		}
	}
	return page, nil
}
