package lifecycle

import (
	"slices"
	"sort"
	"strconv"

	"github.com/tollgate/tollgate/entitlements/internal/catalogs"
	"github.com/tollgate/tollgate/entitlements/internal/instant"
	"github.com/tollgate/tollgate/tiers"
)

// Window names one billing window of one meter. Month counts only in a window per billing month.
type Window struct {
	Meter  string       `json:"meter"`
	Per    tiers.Window `json:"per"`
	Source string       `json:"source"`
	Period string       `json:"period"`
	Month  int          `json:"month,omitempty"`
}

// Allowance is the limit of a window that a change of plan has left with other than its tier's.
// Where a meter has several, the last is the running window's, and each passes what it has left to the next.
type Allowance struct {
	Window
	Units int64 `json:"units"`
}

// Paid is the best tier that an account pays for while a trial gives it a higher one.
type Paid struct {
	Tier       string      `json:"tier"`
	Billing    *Billing    `json:"billing,omitempty"`
	Allowances []Allowance `json:"allowances,omitempty"`
}

// IsBilling reports whether a limit's windows follow what was bought.
func IsBilling(per tiers.Window) bool { return per == tiers.BillingPeriod || per == tiers.BillingMonth }

func (p *Purchase) source() string { return Digest(p.String())[:10] }

// passBilling returns the window of a pass that runs from start. Each of a quantity of them has its own.
func (d *derivation) passBilling(t term) *Billing {
	billing := &Billing{Source: t.purchase.source(), Period: t.ID, Start: t.Start, End: t.End, Pass: true}
	if end := t.worthUntil(); end < t.End {
		billing.End, billing.AccessEnd = end, t.End
	}
	if gift := t.purchase.Gift; gift != nil && gift.Once != "" { // gifts of one name share their windows, so a merge adds up their use
		billing.Source, billing.Period = OnceMark(gift.Once)[:10], string(Gift)
	}
	length := t.product.Duration.Milliseconds()
	if length == 0 || t.Quantity == 1 {
		return billing
	}
	startOf := func(n int) instant.Time {
		return min(t.Start+instant.Time(Times(length, int64(n), int64(instant.Never))), t.End)
	}
	n := sort.Search(int(t.Quantity-1), func(n int) bool { return !d.clock.Reached(startOf(n + 1)) })
	billing.Period, billing.Start, billing.End = t.ID+"#"+strconv.Itoa(n), startOf(n), startOf(n+1)
	return billing
}

// windowsOf returns the billing that the first of these spans follows, and the limits that changes of plan have set.
// Only a purchase of its own tier opens its windows: a subscription that is paid for, if there is one.
func (d *derivation) windowsOf(live []span) (*Billing, []Allowance) {
	best := live[0]
	own := slices.DeleteFunc(slices.Clone(live), func(s span) bool { return s.billing == nil || s.tier.Rank != best.tier.Rank })
	if len(own) == 0 {
		return nil, nil
	}
	i := slices.IndexFunc(own, func(s span) bool { return !s.billing.Pass && !s.trial })
	chosen := own[max(i, 0)]
	billing := *chosen.billing
	if chosen.to > billing.End && !billing.Pass {
		billing.AccessEnd = chosen.to
	}
	// A tier that is also held for good, or by hand, has its whole limit.
	outright := slices.ContainsFunc(live, func(s span) bool {
		return s.billing == nil && s.source.Kind != Subscription && s.tier.Rank == best.tier.Rank
	})
	t, owned := d.termBilled(billing)
	if outright || !owned || chosen.trial {
		return &billing, nil
	}
	return &billing, d.allowances(t, best.tier.Name)
}

// paidBeside returns what is being paid for, if the first of these spans is a trial.
func (d *derivation) paidBeside(live []span) *Paid {
	paid := slices.DeleteFunc(slices.Clone(live), func(s span) bool { return s.trial || s.source == Source{} })
	if !live[0].trial || len(paid) == 0 {
		return nil
	}
	beside := &Paid{Tier: paid[0].tier.Name}
	beside.Billing, beside.Allowances = d.windowsOf(paid)
	return beside
}

func (d *derivation) termBilled(billing Billing) (term, bool) {
	for _, t := range d.terms {
		if t.ID == billing.Period && t.purchase.Kind == Subscription && t.purchase.source() == billing.Source {
			return t, true
		}
	}
	return term{}, false
}

// allowances returns the limits of the term's running windows, where they are not the tier's.
func (d *derivation) allowances(t term, tier string) []Allowance {
	prorated := t.purchase.prorates(t.Period, d.policy)
	if !prorated && !t.opensPart() {
		return nil
	}
	month := 0
	for month+1 < t.months() && d.clock.Reached(t.Start.AddMonths(month+1)) {
		month++
	}
	var allowances []Allowance
	for meter := range d.catalog.Meters() {
		limit := d.limitIn(t, tier, meter.Name)
		chain := d.chain(t, meter.Name, limit, month)
		if len(chain) != 1 || chain[0].Units != limit.Paid.Units {
			allowances = append(allowances, chain...)
		}
	}
	return allowances
}

// chain returns the allowance of one of a term's windows, after those of the windows whose rest it gets.
func (d *derivation) chain(t term, meter string, limit tiers.Limit, month int) []Allowance {
	if !IsBilling(limit.Per) || limit.Paid.Unlimited {
		return nil
	}
	own := Allowance{t.window(meter, limit.Per, month), limit.Paid.Units}
	if t.Trial {
		own.Units = limit.Trial.Units
	}
	if t.purchase.prorates(t.Period, d.policy) {
		if value, limited := d.windowValue(t, own.Window, d.charges(t, own.Month)); limited {
			own.Units = value.Units
		}
	} else if t.opensPart() {
		charge := t.ownCharge(own.Month)
		own.Units = charge.of(limit.Per).upToAll(own.Units)
	}
	before, found := d.cutShortBy(t)
	if !found || own.Month > 0 {
		return []Allowance{own}
	}
	was := d.limitIn(before, before.product.Tier, meter)
	return append(d.chain(before, meter, was, min(before.Start.MonthsUntil(t.Start), before.months()-1)), own)
}

// limitIn returns a tier's limit on a meter, as a term keeps it through later cuts.
func (d *derivation) limitIn(t term, tierName, meter string) tiers.Limit {
	tier, _ := catalogs.AsOf(d.catalog, t.Start.Std()).Tier(tierName)
	limit, _ := tier.Limit(meter)
	return limit
}

func (c Charge) of(per tiers.Window) Fraction {
	if per == tiers.BillingMonth {
		return c.OfMonth
	}
	return c.OfPeriod
}

func (t term) window(meter string, per tiers.Window, month int) Window {
	if per == tiers.BillingPeriod {
		month = 0
	}
	return Window{meter, per, t.purchase.source(), t.ID, month}
}

// cutShortBy returns the term whose window a part period ended early, unless its rest has been prorated or refunded.
func (d *derivation) cutShortBy(t term) (term, bool) {
	stretch, _ := t.bought()
	if int64(stretch.Until-stretch.From) >= stretch.Term {
		return term{}, false
	}
	billing := t.purchase.Continues
	periods := t.purchase.Periods()
	at := slices.IndexFunc(periods, func(q Period) bool { return q.ID == t.ID })
	if at > 0 {
		billing = t.purchase.billing(periods, at-1)
	}
	if billing == nil {
		return term{}, false
	}
	before, owned := d.termBilled(*billing)
	// Purchases that claim to replace each other must not lead round in a circle.
	earlier := before.Start < t.Start || before.Start == t.Start && t.purchase.ReplacedBy == ""
	return before, owned && earlier && before.End > t.Start && before.RevokedAt == 0 && !before.purchase.prorates(before.Period, d.policy)
}

// windowValue is what charges are worth in a window. It reports false if any is for a plan with no bound there.
func (d *derivation) windowValue(t term, w Window, charges []Charge) (Value, bool) {
	limited := true
	value := valueOf(charges, func(productID string) (once, monthly int64) {
		product, _ := d.catalog.Product(productID)
		limit := d.limitIn(t, product.Tier, w.Meter)
		if limit.Paid.Unlimited { // the loss of such a plan has no size, and lifts no bound
			limited = limited && !slices.ContainsFunc(charges, func(c Charge) bool { return c.Product == productID && !c.MovesLoss() })
		}
		if limit.Per != w.Per || limit.Paid.Unlimited {
			return 0, 0
		}
		if w.Per == tiers.BillingMonth {
			return 0, limit.Paid.Units
		}
		return limit.Paid.Units, 0
	})
	return value, limited
}
