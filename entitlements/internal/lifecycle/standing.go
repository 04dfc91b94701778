package lifecycle

import (
	"cmp"
	"slices"

	"github.com/tollgate/tollgate/entitlements/internal/instant"
	"github.com/tollgate/tollgate/tiers"
)

// Account is what the rules need to know of an account.
type Account struct {
	Party
	// Refs stand for its own token and for those of the guests merged into it.
	Refs   []Ref
	Manual *Manual
}

// Is reports whether ref stands for the account.
func (a Account) Is(ref Ref) bool { return slices.Contains(a.Refs, ref) }

// Counts reports whether policy lets a purchase in this environment give the account anything.
func (a Account) Counts(environment string, policy tiers.Policy) bool {
	return a.Bar(environment, policy) == NoBar
}

// Allows reports whether the sandbox policy lets purchases in this environment count for an account.
func Allows(policy tiers.Policy, environment, accountID string) bool {
	return environment == Production || policy.AllowsSandbox(accountID)
}

// Manual is a tier set by hand.
type Manual struct {
	Tier   string       `json:"tier"`
	Until  instant.Time `json:"until,omitempty"`
	Reason string       `json:"reason,omitempty"`
	Actor  string       `json:"actor,omitempty"`
}

// Billing is the paid period that an account's billing windows follow.
type Billing struct {
	// Source stands for the subscription or the pass.
	Source string       `json:"source"`
	Period string       `json:"period"`
	Start  instant.Time `json:"start"`
	End    instant.Time `json:"end"`
	// AccessEnd is later than End while access outlasts what was paid for.
	AccessEnd instant.Time `json:"access_end,omitempty"`
	Pass      bool         `json:"pass,omitempty"`
}

// Standing is an account's tier. It holds from Since up to Until, unless news comes.
type Standing struct {
	Tier       string       `json:"tier"`
	Premium    bool         `json:"premium,omitempty"`
	Trial      bool         `json:"trial,omitempty"`
	ValidUntil instant.Time `json:"valid_until,omitempty"`
	Billing    *Billing     `json:"billing,omitempty"`
	Since      instant.Time `json:"since,omitempty"`
	Until      instant.Time `json:"until,omitempty"`

	Allowances []Allowance `json:"allowances,omitempty"`
	Paid       *Paid       `json:"paid,omitempty"`
	Extras     *Extras     `json:"extras,omitempty"`
}

// HoldsAt reports whether the standing is still right at t.
func (s Standing) HoldsAt(t instant.Time) bool { return s.Since <= t && t < s.Until.OrNever() }

// Source is what gives an account its tier. The zero Source is the default tier or a manual one.
type Source struct {
	Key
	Kind    Kind   `json:"kind,omitempty"`
	Product string `json:"product,omitempty"`
}

// Outcome is all that follows from an account's purchases at one time.
type Outcome struct {
	Standing      Standing
	Source        Source
	Subscriptions []Summary
	Gifts         []GiftSummary
	// Due lists the grants to make, earliest first, and Adjustments the changes to those made before.
	Due         []Slot
	Adjustments []Adjustment
	// Revaluations and Resizings are the changes to the credits and the windows of prorated periods.
	Revaluations []Revaluation
	Resizings    []Resizing
}

// span is a stretch of access to a tier.
type span struct {
	tier     tiers.Tier
	from, to instant.Time
	trial    bool
	// given is whether nobody paid for it.
	given   bool
	source  Source
	billing *Billing
}

// Derive works out an account's outcome from its purchases, which must be resolved.
func Derive(catalog *tiers.Catalog, account Account, purchases []*Purchase, now instant.Time) Outcome {
	d := gather(catalog, account, purchases, now)
	out := Outcome{Subscriptions: d.summaries, Gifts: d.listGifts(), Due: d.due(), Adjustments: d.adjustments(purchases)}
	out.Revaluations, out.Resizings = d.revaluations(purchases), d.resizings()
	slices.SortFunc(out.Subscriptions, func(a, b Summary) int {
		return cmp.Or(compareBools(a.EndReason != "", b.EndReason != ""), cmp.Compare(b.Start, a.Start), cmp.Compare(a.String(), b.String()))
	})
	out.Standing, out.Source = d.standing()
	out.Standing.Extras = d.extras(out.Standing.Tier)
	out.Standing.Since = d.clock.Since
	if d.clock.Until != instant.Never {
		out.Standing.Until = d.clock.Until
	}
	return out
}

// gather finds the terms that an account owns, and the spans of access that they give.
func gather(catalog *tiers.Catalog, account Account, purchases []*Purchase, now instant.Time) *derivation {
	d := &derivation{catalog: catalog, policy: catalog.Policy(), account: account, clock: instant.At(now)}
	for _, p := range purchases {
		periods := p.Periods()
		if len(periods) == 0 || p.Kind != Gift && !account.Counts(p.Environment, d.policy) {
			continue
		}
		if p.Kind == Subscription {
			d.addSubscription(p, periods)
		} else {
			d.addOneTime(p, periods)
		}
	}
	d.queuePasses()
	if manual := account.Manual; manual != nil {
		d.addSpan(manual.Tier, span{to: manual.Until.OrNever(), given: true})
	}
	return d
}

type derivation struct {
	catalog *tiers.Catalog
	policy  tiers.Policy
	account Account
	clock   *instant.Clock

	spans     []span
	addons    []addonSpan
	gifts     []GiftSummary
	terms     []term
	summaries []Summary
	// narrowed has each purchase's copies for narrow, by period.
	narrowed map[*Purchase]map[string]*Purchase
}

func (d *derivation) addSpan(tierName string, s span) {
	if tier, ok := d.catalog.Tier(tierName); ok {
		s.tier = tier
		d.spans = append(d.spans, s)
	}
}

func (d *derivation) addSubscription(p *Purchase, periods []Period) {
	current, autoRenew := Current(periods, d.clock), p.Intent(periods).AutoRenew
	charged := p.asCharged(periods, d.policy)
	losses, _ := p.losses(charged, d.policy)
	d.terms = slices.Grow(d.terms, len(periods))
	for i, period := range periods {
		if !d.account.Is(p.Owners[period.ID]) {
			continue
		}
		if i == current {
			d.summaries = append(d.summaries, p.Summarize(periods, d.policy, d.clock))
		}
		product, listed := p.Product(d.catalog, period)
		if !listed {
			continue
		}
		t := term{purchase: p, Period: charged[i], product: product, begun: i <= current, rest: p.restOf(periods, i), loss: losses[period.ID]}
		d.terms = append(d.terms, t)
		if i < current {
			continue
		}
		s := span{trial: period.Trial, source: Source{p.Key, p.Kind, period.Product}, billing: p.billing(charged, i)}
		if i > current {
			s.from = period.Start
		}
		_, s.to = period.access(autoRenew, d.policy, d.clock)
		d.addAccess(t, s)
	}
}

func (d *derivation) addOneTime(p *Purchase, periods []Period) {
	for _, period := range periods {
		product, listed := p.Product(d.catalog, period)
		if !listed || period.Unpaid || !d.account.Is(p.Owners[period.ID]) {
			continue
		}
		t := term{purchase: p, Period: period, product: product, begun: true}
		d.terms = append(d.terms, t)
		if product.Duration == 0 && period.RevokedAt == 0 {
			s := span{to: period.End.OrNever(), source: Source{p.Key, OneTime, period.Product}}
			if p.Kind == Pass && period.End != 0 {
				s.billing = d.passBilling(t)
			}
			if p.Kind == Gift {
				s.source.Kind, s.trial = Gift, period.Trial
				d.noteGift(t, 0)
			}
			d.addAccess(t, s)
		}
	}
}

func (d *derivation) standing() (Standing, Source) {
	live := slices.DeleteFunc(slices.Clone(d.spans), func(s span) bool { return !d.runs(s.from, s.to) })
	standing := Standing{Tier: d.catalog.DefaultTier().Name}
	if len(live) == 0 {
		if d.account.Guest {
			standing.Tier = d.catalog.GuestTier().Name
		}
		return standing, Source{}
	}

	slices.SortFunc(live, func(a, b span) int {
		return cmp.Or(cmp.Compare(b.tier.Rank, a.tier.Rank), compareBools(a.trial, b.trial), cmp.Compare(b.to, a.to),
			cmp.Compare(a.source.String(), b.source.String()))
	})
	best := live[0]
	standing.Tier, standing.Premium, standing.Trial = best.tier.Name, slices.ContainsFunc(live, d.isPremium), best.trial
	if end := d.endOf(best); end != instant.Never {
		standing.ValidUntil = end
	}
	standing.Billing, standing.Allowances = d.windowsOf(live)
	standing.Paid = d.paidBeside(live)
	return standing, best.source
}

// runs reports whether a span has begun and not ended. One that ends at 0 gives nothing.
func (d *derivation) runs(from, to instant.Time) bool {
	return to != 0 && d.clock.Reached(from) && !d.clock.Reached(to)
}

// isPremium is false for a span that was given, and is of a tier that accounts have for nothing.
func (d *derivation) isPremium(s span) bool {
	return !s.given || s.tier.Name != d.catalog.DefaultTier().Name && s.tier.Name != d.catalog.GuestTier().Name
}

// endOf follows a tier through the spans that carry it on with no gap.
func (d *derivation) endOf(best span) instant.Time {
	slices.SortFunc(d.spans, func(a, b span) int { return cmp.Compare(a.from, b.from) })
	end := best.to
	for _, s := range d.spans {
		if s.tier.Rank == best.tier.Rank && s.from <= end {
			end = max(end, s.to)
		}
	}
	return end
}

// billing returns the latest period up to index at that was paid for, since only payment brings a new allowance.
func (p *Purchase) billing(periods []Period, at int) *Billing {
	for _, period := range slices.Backward(periods[:at+1]) {
		if !period.Unpaid {
			return &Billing{Source: p.source(), Period: period.ID, Start: period.Start, End: period.End}
		}
	}
	return p.Continues
}

// Product finds a period's product. A pass whose length is unknown counts as not listed,
// since it would otherwise last for ever.
func (p *Purchase) Product(catalog *tiers.Catalog, period Period) (tiers.Product, bool) {
	if p.Gift != nil {
		return p.Gift.asProduct(catalog)
	}
	product, listed := catalog.Product(period.Product)
	endless := p.Kind == Pass && !product.IsPack() && product.Duration == 0 && period.End == 0
	return product, listed && !endless
}
