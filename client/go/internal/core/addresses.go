package core

import (
	"maps"
	"slices"
)

func (r *Router) noteAnswer(address string, hasAnswered bool) {
	if before, isKnown := r.answers[address]; !isKnown || before != hasAnswered {
		r.answers[address] = hasAnswered
		r.effects.AddressesChanged = true
	}
}

func (r *Router) forgetOldAddresses() {
	addresses := r.addresses()
	maps.DeleteFunc(r.answers, func(address string, _ bool) bool { return !slices.Contains(addresses, address) })
	r.effects.AddressesChanged = true
}

// addresses are all that the client may dial: the seeds, and then the other live hosts.
func (r *Router) addresses() []string {
	addresses := slices.Clone(r.settings.Seeds)
	if r.gridMap == nil || r.settings.GatewayOnly {
		return addresses
	}
	for _, host := range r.gridMap.Hosts {
		if r.gridMap.liveHosts[host.Id] != nil && !slices.Contains(r.settings.Seeds, host.Address) {
			addresses = append(addresses, host.Address)
		}
	}
	return addresses
}

// UsableAddresses leaves out those that have failed, unless all have.
func (r *Router) UsableAddresses() []string {
	usable := slices.DeleteFunc(r.addresses(), r.hasFailed)
	if len(usable) == 0 {
		return r.addresses()
	}
	return usable
}

func (r *Router) hasFailed(address string) bool {
	hasAnswered, isKnown := r.answers[address]
	return isKnown && !hasAnswered
}

// gateways are the addresses through which to reach the host at the target, the best first. The seeds are always
// among them, and other hosts only once they have answered.
func (r *Router) gateways(target string) []string {
	rank := func(address string) int {
		switch {
		case r.hasFailed(address):
			return 3
		case address == target:
			return 0
		case r.answers[address]:
			return 1
		}
		return 2
	}
	gateways := slices.DeleteFunc(r.addresses(), func(address string) bool {
		return !r.answers[address] && !slices.Contains(r.settings.Seeds, address)
	})
	slices.SortStableFunc(gateways, func(a, b string) int { return rank(a) - rank(b) })
	return gateways
}
