package lifecycle

import (
	"maps"
	"slices"

	"github.com/tollgate/tollgate/entitlements/internal/instant"
	"github.com/tollgate/tollgate/tiers"
)

// Snapshot is all of a purchase that bears on an account, kept to see whether news changes any of it.
type Snapshot struct {
	View
	Owners    map[string]Ref
	Continues Billing
	// Prorations leave out when they were signed.
	Prorations      []Proration
	ContinuesRefund Revocation
	ContinuesLoss   []Charge
	Rest            Rest
	SeatsAdded      map[instant.Time]int64
}

// Snapshot returns the purchase as it is now.
func (p *Purchase) Snapshot() Snapshot {
	s := Snapshot{View: p.View(), Owners: maps.Clone(p.Owners), ContinuesLoss: p.ContinuesLoss}
	s.Rest, s.ContinuesRefund, s.SeatsAdded = p.Rest, p.ContinuesRefund, p.seatsAdded()
	for _, r := range p.Prorations {
		r.SignedAt = 0
		s.Prorations = append(s.Prorations, r)
	}
	if p.Continues != nil {
		s.Continues = *p.Continues
	}
	return s
}

// DiffersFrom reports whether the purchase has changed in more than when its facts were signed.
func (p *Purchase) DiffersFrom(before Snapshot) bool {
	now := p.Snapshot()
	return !before.SameAs(now.View) || !maps.Equal(before.Owners, now.Owners) || before.Continues != now.Continues ||
		before.ContinuesRefund != now.ContinuesRefund || before.Rest != now.Rest || !slices.Equal(before.Prorations, now.Prorations) ||
		!maps.Equal(before.SeatsAdded, now.SeatsAdded) || !slices.Equal(before.ContinuesLoss, now.ContinuesLoss)
}

// Drift says in words how a purchase was stored, and how its platform has it.
type Drift struct {
	Latest   Period
	From, To string
}

// DriftSince reports whether a purchase is other than it was stored. Details that bear on nothing, such
// as the cause of an expiry that the clock had shown already, are no drift.
func (p *Purchase) DriftSince(before View, policy tiers.Policy, now instant.Time) (Drift, bool) {
	latest, found := p.Latest()
	if !found {
		return Drift{}, false
	}
	drift := Drift{Latest: latest, From: before.Describe(p.Kind, policy, now), To: p.View().Describe(p.Kind, policy, now)}
	if n := len(before.Periods); drift.From == drift.To && n > 0 && before.Periods[n-1].Product != latest.Product {
		drift.From += ", " + before.Periods[n-1].Product
		drift.To += ", " + latest.Product
	}
	return drift, drift.From != drift.To || len(p.ChangesSince(before)) > 0
}

// Expiries returns the subscriptions that were running before and have expired since.
func Expiries(before, after []Summary) []Summary {
	var expired []Summary
	for _, now := range after {
		ran := func(was Summary) bool { return was.Key == now.Key && was.EndReason == "" }
		if now.Status == Expired && slices.ContainsFunc(before, ran) {
			expired = append(expired, now)
		}
	}
	return expired
}
