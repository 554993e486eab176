package partita

import (
	"cmp"
	"context"

	"partita/internal/core"
	"partita/internal/keys"
	"partita/partitav1"
)

// A Location is a key's place, by the names of live hosts.
type Location struct {
	Partition int
	// Primary is empty if the partition has no live one.
	Primary string
	Backups []string
}

// Locate tells where the client routes a key, whether or not it has an entry. It first asks a host for the map.
func (c *Client) Locate(ctx context.Context, table string, key Key) (Location, error) {
	if err := cmp.Or(checkName(table), key.check()); err != nil {
		return Location{}, err
	}
	gridMap, err := c.fetchMap(ctx)
	if err != nil {
		return Location{}, err
	}
	space := gridMap.Space(table)
	if core.IsPerHost(space) || len(space.GetPartitions()) == 0 {
		return Location{}, invalid("in the space %q, no key picks a partition", space.GetName())
	}
	number := keys.Partition(key.routing(), space.Hash, len(space.Partitions))
	partition := space.Partitions[number]
	location := Location{Partition: int(number), Primary: gridMap.LiveHost(partition.Primary).GetName()}
	for _, id := range partition.Backups {
		if host := gridMap.LiveHost(id); host != nil {
			location.Backups = append(location.Backups, host.Name)
		}
	}
	return location, nil
}

// fetchMap gives a map that is as new as some host's.
func (c *Client) fetchMap(ctx context.Context) (*core.Map, error) {
	job := &core.Job{Operation: partitav1.Operation_OPERATION_FETCH_MAP, Items: make([]core.Item, 1)}
	cause := c.run(ctx, job)
	return c.driver.Map(), errorOf(job.Items[0].Outcome.Failure, cause)
}
