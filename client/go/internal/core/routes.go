package core

import (
	"fmt"
	"slices"
	"time"

	"partita/partitav1"
)

// directInterval is how long a host is reached through a gateway before its own address is tried again.
const directInterval = 10 * time.Second

// A route is the way to one host: straight to its address if that works, else through a gateway.
type route struct {
	host  *partitav1.Host
	queue []*Item
	// current takes the queue. One that it has replaced stays open until its calls are answered.
	current, dialing *stream
	// failures counts the dials since a stream last opened, and failedGateways has those of the present round.
	failures       int
	failedGateways []string
	// isGatewayNext is set after a direct dial has failed, so that the two ways take turns.
	isGatewayNext    bool
	dialAt, directAt time.Time
}

func (r *Router) routeTo(host *partitav1.Host) *route {
	if r.routes[host.Id] == nil {
		r.routes[host.Id] = &route{host: host}
	}
	return r.routes[host.Id]
}

// anyHost picks the live host that seems most likely to answer; nil if there is none.
func (r *Router) anyHost() *partitav1.Host {
	var best *partitav1.Host
	var leastDoubt int
	for _, host := range r.gridMap.Hosts {
		if r.gridMap.liveHosts[host.Id] == nil {
			continue
		}
		doubt := 1
		if route := r.routes[host.Id]; route != nil && route.current != nil {
			doubt = 0
		} else if route != nil {
			doubt += route.failures
		}
		if best == nil || doubt < leastDoubt {
			best, leastDoubt = host, doubt
		}
	}
	return best
}

// advance does what the route's queue needs next: a send, or a dial.
func (r *Router) advance(route *route, now time.Time) {
	if len(route.queue) == 0 {
		return
	}
	if route.current != nil && route.current.takesCalls(now) {
		r.wake(route.current)
	}
	if route.dialing != nil || now.Before(route.dialAt) {
		return
	}
	mayGoDirect := !r.settings.GatewayOnly && !now.Before(route.directAt)
	switch {
	case route.current == nil && (route.isGatewayNext || !mayGoDirect):
		route.dialing = r.dial(r.nextGateway(route), route, true, now)
	case mayGoDirect && (route.current == nil || route.current.isRelayed):
		route.dialing = r.dial(route.host.Address, route, false, now)
	}
}

func (r *Router) nextGateway(route *route) string {
	gateways := r.gateways(route.host.Address)
	for _, address := range gateways {
		if !slices.Contains(route.failedGateways, address) {
			return address
		}
	}
	route.failedGateways = nil
	return gateways[0]
}

func (r *Router) routeOpened(stream *stream, now time.Time) {
	route, replaced := stream.route, stream.route.current
	route.current, route.dialing = stream, nil
	route.failures, route.failedGateways, route.isGatewayNext = 0, nil, false
	if replaced != nil {
		r.closeIfSpent(replaced)
	}
	if !stream.isRelayed {
		return
	}
	route.directAt = now.Add(directInterval)
	if !r.settings.GatewayOnly && !r.hasRelayed {
		r.hasRelayed = true
		r.effects.Warnings = append(r.effects.Warnings, fmt.Sprintf(
			"%s can't be reached at %s, so its calls go through the gateway %s", route.host.Name, route.host.Address, stream.address))
	}
}

// dialFailed leaves no doubt, since no call was sent.
func (r *Router) dialFailed(stream *stream, failure Failure, now time.Time) {
	route := stream.route
	route.dialing = nil
	if route.current != nil {
		route.directAt = now.Add(directInterval)
		return
	}
	route.failures++
	route.isGatewayNext = !stream.isRelayed && !isFinal(failure.Reason)
	if stream.isRelayed {
		route.dialAt, route.directAt = now.Add(backOff(route.failures)), now
		route.failedGateways = append(route.failedGateways, stream.address)
	}
	for _, item := range take(&route.queue) {
		if !item.finished && isFinal(failure.Reason) {
			r.fail(item, failure)
		} else if !item.finished {
			item.trouble = failure.Message
			r.route(item, now)
		}
	}
}

// dropRoute forgets a host, and gives the items that were on their way to it.
func (r *Router) dropRoute(route *route) []*Item {
	delete(r.routes, route.host.Id)
	items := take(&route.queue)
	for _, stream := range r.streams {
		if stream.route == route {
			items = append(items, r.close(stream, route.host.Name+" has left the grid")...)
		}
	}
	return items
}
