package core

import (
	"partita/internal/keys"
	"partita/partitav1"
)

const defaultSpace = "default"

// A Map is a partition map with indexes. It never changes, so any goroutine may read it.
type Map struct {
	*partitav1.PartitionMap
	liveHosts    map[uint32]*partitav1.Host
	spaces       map[uint32]*partitav1.Space
	tables       map[string]*partitav1.Table
	defaultSpace *partitav1.Space
}

// A Layout is what gives meaning to a table's partition numbers and cursors.
type Layout struct {
	GridID  string
	SpaceID uint32
	// TableID is 0 for a table that is not in the map.
	TableID uint32
}

func newMap(message *partitav1.PartitionMap) *Map {
	m := &Map{
		PartitionMap: message,
		liveHosts:    map[uint32]*partitav1.Host{},
		spaces:       map[uint32]*partitav1.Space{},
		tables:       map[string]*partitav1.Table{},
	}
	for _, host := range message.Hosts {
		if host.State != partitav1.HostState_HOST_STATE_DOWN {
			m.liveHosts[host.Id] = host
		}
	}
	for _, space := range message.Spaces {
		m.spaces[space.Id] = space
		if space.Name == defaultSpace {
			m.defaultSpace = space
		}
	}
	for _, table := range message.Tables {
		m.tables[table.Name] = table
	}
	return m
}

// Space is that of the table, or "default" if the map lacks the table.
func (m *Map) Space(table string) *partitav1.Space {
	if known := m.tables[table]; known != nil {
		return m.spaces[known.SpaceId]
	}
	return m.defaultSpace
}

// Layout is the table's in this map.
func (m *Map) Layout(table string) Layout {
	return Layout{GridID: m.GridId, SpaceID: m.Space(table).GetId(), TableID: m.tables[table].GetId()}
}

// LiveHost gives nil for a host that is down, or not in the map.
func (m *Map) LiveHost(id uint32) *partitav1.Host { return m.liveHosts[id] }

// HoldsIn says whether a later layout is of the same table. One that has been made since then is.
func (l Layout) HoldsIn(later Layout) bool {
	return l.GridID == later.GridID && l.SpaceID == later.SpaceID && (l.TableID == 0 || l.TableID == later.TableID)
}

// IsPerHost says whether handles, and not keys, pick the space's partitions.
func IsPerHost(space *partitav1.Space) bool {
	return space.GetPlacement() == partitav1.Placement_PLACEMENT_PER_HOST
}

// partitionOf gives nil if the map has no such partition.
func partitionOf(space *partitav1.Space, item *Item) *partitav1.Partition {
	partitions, number := space.GetPartitions(), item.Partition
	switch job := item.job; {
	case len(partitions) == 0 || job.Operation == partitav1.Operation_OPERATION_FETCH_MAP:
		return nil
	case job.Session != "":
		number = job.SessionPartition
	case !job.takesPartitions:
		number = keys.Partition(item.Routing, space.Hash, len(partitions))
	}
	if int64(number) >= int64(len(partitions)) {
		return nil
	}
	return partitions[number]
}
