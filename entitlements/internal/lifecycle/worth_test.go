package lifecycle

import (
	"math"
	"testing"

	"github.com/tollgate/tollgate/entitlements/internal/instant"
	"github.com/tollgate/tollgate/tiers"
)

const changingCatalog = `
meters: {minutes: {}, calls: {}}
tiers:
  free: {}
  small: {limits: {calls: {amount: 300, per: billing_period, trial: 3}}}
  monthly: {limits: {calls: {amount: 600, per: billing_month}}}
  big: {limits: {calls: {amount: 900, per: billing_period}}}
  boundless: {limits: {calls: {amount: unlimited, per: billing_period}}}
products:
  small: {tier: small, grants: [{meter: minutes, amount: 300}]}
  big: {tier: big, grants: [{meter: minutes, amount: 900}]}
  mixed: {tier: big, grants: [{meter: minutes, amount: 600}, {meter: minutes, amount: 300, expires: 10d}]}
  drip: {tier: monthly, grants: [{meter: minutes, amount: 300, every: month}]}
  flood: {tier: monthly, grants: [{meter: minutes, amount: 900, every: month}]}
  boundless: {tier: boundless}
  week: {tier: big, duration: 7d}
  unlock: {tier: big}
`

const (
	keep    = "keep"
	prorate = "prorate"
	// april is the length of the month in which these examples change plans: 30 days.
	april = 30 * 24 * 3600 * 1000
)

func changingUnder(t *testing.T, policy string) *tiers.Catalog {
	t.Helper()
	catalog, err := tiers.Parse("example.yml", []byte(changingCatalog+"policy: {plan_change: "+policy+"}\n"))
	if err != nil {
		t.Fatal(err)
	}
	return catalog
}

func inApril(product string, details ...detail) Facts {
	return sold("1", product, apr(1), may(1), details...)
}

// swapped is a change within period 1, with a credit and a charge for the rest of it.
func swapped(from, to string, at, until instant.Time, amend ...func(*Proration)) Facts {
	news := sold("plan", to, apr(1), until, inPeriod("1"), asUnpaid, signedOn(at))
	for kind, product := range map[ProrationKind]string{ProratedCredit: from, ProratedCharge: to} {
		r := Proration{ID: string(kind) + product, Period: "1", Kind: kind, Product: product, From: at, Until: until, Term: int64(until - apr(1))}
		for _, apply := range amend {
			apply(&r)
		}
		news.Prorations = append(news.Prorations, r)
	}
	return news
}

func settled(kind ProrationKind) Facts {
	return Facts{Prorations: []Proration{{ID: string(kind), Period: "2", Kind: kind}}}
}

// partOfApril is period 2, which is charged at the rate of one price in 30 days.
func partOfApril(product string, from, until instant.Time, details ...detail) Facts {
	news := sold("2", product, from, until, details...)
	news.Prorations = []Proration{{ID: "part", Period: "2", Kind: PartPeriod, From: from, Until: until, Term: april}}
	return news
}

func succeeding(catalog *tiers.Catalog, old *Purchase, id string, news ...Facts) *Purchase {
	p := aPurchase(Subscription, id, news...)
	p.Succeed(old)
	p.Continue(old, catalog.Policy())
	p.PassRestTo(old)
	p.InheritLoss(old, catalog.Policy())
	return p
}

// credit records what is due to an account as a ledger would, and returns what each issue is then worth in minutes.
func credit(catalog *tiers.Catalog, holder Ref, now instant.Time, purchases ...*Purchase) (worth []int64) {
	for _, slot := range Derive(catalog, accountNamed(holder), purchases, now).Due {
		slot.Issue.Holder = holder
		slot.Purchase.Issues = append(slot.Purchase.Issues, slot.Issue)
		for _, c := range slot.Credits {
			worth = append(worth, c.Units)
		}
	}
	for _, r := range Derive(catalog, accountNamed(holder), purchases, now).Revaluations {
		issue := &r.Purchase.Issues[r.Index]
		issue.Worth.Charges, issue.Worth.Rates, issue.Withdrawn = r.Charges, r.Rates, !r.Refunded
		granted := issue.Worth.Granted["minutes"]
		for _, c := range r.Credits {
			granted += c.Units
		}
		issue.Worth.Granted = map[string]int64{"minutes": granted}
		worth = append(worth, min(r.Keeps["minutes"].Units, granted))
	}
	return worth
}

func TestAPeriodIsWorthWhatIsChargedForIt(t *testing.T) {
	july := daysOf(2025, 7)(1)
	upgrade := sold("2", "big", apr(11), may(11))
	for _, row := range []struct {
		name, policy string
		news         []Facts
		want         []int64
	}{
		{"no change", prorate, []Facts{inApril("small")}, []int64{300}},
		{"an upgrade", prorate, []Facts{inApril("small"), swapped("small", "big", apr(11), may(1))}, []int64{700}},
		{"a downgrade", prorate, []Facts{inApril("big"), swapped("big", "small", apr(11), may(1))}, []int64{500}},
		{"there and back", prorate, []Facts{inApril("small"), swapped("small", "big", apr(11), may(1)), swapped("big", "small", apr(21), may(1))}, []int64{500}},
		{"rounded down once", prorate, []Facts{inApril("small"), swapped("small", "big", apr(11)+1, may(1))}, []int64{699}},
		{"not paid for", prorate, []Facts{inApril("small"), swapped("small", "big", apr(11), may(1), func(r *Proration) { r.Unpaid = true })}, []int64{300}},
		{"half refunded", prorate, []Facts{inApril("small"), swapped("small", "big", apr(11), may(1), func(r *Proration) { r.Share = Whole / 2 })}, []int64{500}},
		{"the first payment refunded", prorate, []Facts{inApril("small", refundedOn(apr(12))), swapped("small", "big", apr(11), may(1))}, []int64{400}},
		{"never below nothing", prorate, []Facts{inApril("big", refundedOn(apr(12))), swapped("big", "small", apr(11), may(1))}, []int64{0}},
		{"to a product that is not listed", prorate, []Facts{inApril("small"), {Prorations: swapped("small", "other", apr(11), may(1)).Prorations}}, []int64{300}},
		{"within its own month", prorate, []Facts{sold("1", "drip", apr(1), july), swapped("drip", "flood", apr(11), july)}, []int64{700, 900}},
		{"a month is not made of the next", prorate, []Facts{sold("1", "drip", apr(1), july), swapped("drip", "flood", may(1), july)}, []int64{300, 900}},
		{"a period stretched by a change", prorate, []Facts{sold("1", "drip", apr(1), july), {Prorations: swapped("drip", "flood", apr(11), may(1)).Prorations}}, []int64{700, 0}},
		{"the rest paid back", prorate, []Facts{inApril("small"), upgrade, settled(RestPaidBack)}, []int64{100, 900}},
		{"the rest not paid back", prorate, []Facts{inApril("small"), upgrade}, []int64{300, 900}},
		{"it stays paid back", prorate, []Facts{inApril("small"), sold("2", "big", apr(11), may(11), refundedOn(apr(12))), settled(RestPaidBack)}, []int64{100, 0}},
		{"a refund undoes a credit", prorate, []Facts{inApril("small"), sold("2", "big", apr(11), may(11), refundedOn(apr(12))), settled(RestCredited)}, []int64{300, 0}},
		{"no month after the change", prorate, []Facts{sold("1", "drip", apr(1), july), upgrade, settled(RestPaidBack)}, []int64{100, 900}},
		{"a part", prorate, []Facts{partOfApril("big", apr(11), may(1))}, []int64{600}},
		{"more than a whole", prorate, []Facts{partOfApril("big", apr(1), may(11))}, []int64{1200}},
		{"a trial", prorate, []Facts{inApril("small", asTrial), upgrade, settled(RestPaidBack)}, []int64{300, 900}},
		{"a swap is kept", keep, []Facts{inApril("small"), swapped("small", "big", apr(11), may(1))}, []int64{300}},
		{"and so is a rest", keep, []Facts{inApril("small"), upgrade, settled(RestPaidBack)}, []int64{300, 900}},
		{"but a part is a part", keep, []Facts{partOfApril("big", apr(11), may(1))}, []int64{600}},
		{"of a month too", keep, []Facts{partOfApril("flood", apr(11), may(1))}, []int64{600}},
		{"and a whole at most", keep, []Facts{partOfApril("big", apr(1), may(11))}, []int64{900}},
	} {
		t.Run(row.name, func(t *testing.T) {
			catalog, p := changingUnder(t, row.policy), aSubscription(row.news...)
			expect(t, "worth", credit(catalog, "ana", may(2), p), row.want)
			expect(t, "the second time", credit(catalog, "ana", may(2), p), nil)
		})
	}
}

func TestTimeBoughtWithCreditCountsOnce(t *testing.T) {
	bought := []Facts{partOfApril("big", apr(11), apr(16), asUnpaid), settled(RestCredited)}
	for _, row := range []struct {
		first, then string
		want        []int64
	}{{prorate, prorate, []int64{100, 150}}, {prorate, keep, []int64{100, 150}}, {keep, prorate, nil}} {
		old := aSubscription(inApril("small"))
		credit(changingUnder(t, row.first), "ana", apr(1), old)
		catalog := changingUnder(t, row.then)
		expect(t, row.first+" then "+row.then, credit(catalog, "ana", apr(11), old, succeeding(catalog, old, "B", bought...)), row.want)
	}
}

func TestAPlanThatIsNotChargedYetGivesNothing(t *testing.T) {
	catalog, july := changingUnder(t, prorate), daysOf(2025, 7)(1)
	old := aSubscription(sold("1", "drip", apr(1), july))
	free := succeeding(catalog, old, "B", sold("2", "flood", apr(11), july, asUnpaid))
	expect(t, "worth", credit(catalog, "ana", may(1), old, free), []int64{300, 300})

	succeeding(catalog, free, "C", sold("2", "big", apr(21), may(21)), settled(RestCredited))
	expect(t, "the rest is news", free.PassRestTo(old), true)
	expect(t, "but only once", free.PassRestTo(old), false)
	expect(t, "the rest", old.Rest, Rest{At: apr(21)})
}

func TestAnImportedPeriodIsNotProrated(t *testing.T) {
	for until, want := range map[instant.Time][]int64{apr(1): nil, apr(1) - 1: {300}} {
		for _, policy := range []string{keep, prorate} {
			p := amended(aSubscription(partOfApril("big", apr(1), apr(11))), func(p *Purchase) { p.CreditedUntil = until })
			expect(t, policy, credit(changingUnder(t, policy), "ana", apr(2), p), want)
			expect(t, "a part", p.Issues[0].Part, want != nil && policy == keep)
		}
	}
}

func TestALaterOwnerGetsOnlyTheDifference(t *testing.T) {
	catalog, p := changingUnder(t, prorate), aSubscription(inApril("small"))
	credit(catalog, "ana", apr(1), p)
	withClaims(p, map[string]Ref{"1": "ben"})
	expect(t, "before a change", credit(catalog, "ben", apr(2), p), nil)
	p.Add(swapped("small", "big", apr(11), may(1)))
	expect(t, "ana", credit(catalog, "ana", apr(11), p), []int64{300})
	expect(t, "ben", credit(catalog, "ben", apr(11), p), []int64{400})
}

func TestTheDifferenceIsSharedAmongTheNewPlansGrants(t *testing.T) {
	catalog, p := changingUnder(t, prorate), aSubscription(inApril("small"))
	credit(catalog, "ana", apr(1), p)
	p.Add(swapped("small", "mixed", apr(11), may(1)))
	credits := Derive(catalog, accountNamed("ana"), []*Purchase{p}, apr(11)).Revaluations[0].Credits
	expect(t, "units and expiries", pluck(credits, func(c Credit) [2]int64 { return [2]int64{c.Units, int64(c.ExpiresAt)} }),
		[][2]int64{{266, 0}, {134, int64(apr(21))}})
}

func TestAValueNeverOverflows(t *testing.T) {
	for sign, want := range map[int64]int64{2: math.MaxInt64, -2: 0} {
		charges := []Charge{{OfPeriod: Fraction{sign, 1}, OfMonth: all()}}
		expect(t, "value", valueOf(charges, func(string) (int64, int64) { return math.MaxInt64, 0 }), Value{want, want})
	}
}

func TestARefundReachesThePeriodThatItsRestWentTowards(t *testing.T) {
	catalog, part := changingUnder(t, prorate), partOfApril("big", apr(11), may(1))
	for _, product := range []string{"small", "drip"} {
		for share, want := range map[int64][]int64{Whole: {0, 400}, Whole / 2: {50, 500}, Whole / 5: {80, 560}} {
			refund := refundNews("r", "1", Revocation{Share: share})
			old := aSubscription(inApril(product), refund)
			expect(t, "another purchase", credit(catalog, "ana", apr(12), old, succeeding(catalog, old, "B", part, settled(RestCredited))), want)

			line := Proration{ID: "c", Period: "1", Kind: ProratedCredit, Product: product, From: apr(11), Until: may(1), Term: april}
			same := aSubscription(inApril(product), refund, part, Facts{Prorations: []Proration{line}})
			expect(t, "the same purchase", credit(catalog, "ana", apr(12), same), want)
		}
	}
}
