package lifecycle

import (
	"testing"

	"github.com/tollgate/tollgate/entitlements/internal/instant"
)

func refundOf(period string, share int64) Facts {
	return refundNews("r"+period, period, Revocation{Share: share})
}

func TestALossGoesOnWithTheTimeThatItPaidFor(t *testing.T) {
	const half = Whole / 2
	for _, row := range []struct {
		name   string
		shares [3]int64
		last   []detail
		want   []int64
	}{
		{"no refund", [3]int64{}, nil, []int64{100, 30, 870}},
		{"the first", [3]int64{Whole}, nil, []int64{0, 20, 680}},
		{"half of it", [3]int64{half}, nil, []int64{50, 25, 775}},
		{"the second", [3]int64{0, Whole}, nil, []int64{300, 0, 300}},
		{"both", [3]int64{Whole, Whole}, nil, []int64{0, 0, 300}},
		{"half of both", [3]int64{half, half}, nil, []int64{100, 12, 537}},
		{"the first and the last", [3]int64{Whole, 0, Whole}, nil, []int64{0, 400, 0}},
		{"the first, to time bought with credit", [3]int64{Whole}, []detail{asUnpaid}, []int64{0, 20, 680}},
		{"which takes the last payment's share once", [3]int64{0, half}, []detail{asUnpaid}, []int64{200, 15, 435}},
	} {
		t.Run(row.name, func(t *testing.T) {
			catalog := changingUnder(t, prorate)
			a := aSubscription(inApril("small"), refundOf("1", row.shares[0]))
			b := succeeding(catalog, a, "B", partOfApril("big", apr(11), may(1)), settled(RestCredited), refundOf("2", row.shares[1]))
			c := succeeding(catalog, b, "C", partOfApril("small", apr(12), apr(12+87), row.last...), settled(RestCredited), refundOf("2", row.shares[2]))
			expect(t, "worth", credit(catalog, "ana", apr(13), a, b, c), row.want)
			expect(t, "the second time", credit(catalog, "ana", apr(13), a, b, c), nil)
		})
	}
}

func TestALossIsPassedOnOnlyWithCredit(t *testing.T) {
	line := func(from instant.Time, share int64) Facts {
		return Facts{Prorations: []Proration{{ID: "c", Period: "1", Kind: ProratedCredit, Product: "big", From: from, Until: may(1), Term: april, Share: share}}}
	}
	refundedSwap := swapped("small", "big", apr(11), may(1), func(r *Proration) { r.Share = Whole })
	next, whole := sold("2", "big", apr(21), may(21)), refundOf("1", Whole)
	for _, row := range []struct {
		name string
		news []Facts
		want []int64
	}{
		{"a rest that was credited", []Facts{inApril("small"), whole, next, settled(RestCredited)}, []int64{0, 800}},
		{"one that was paid back", []Facts{inApril("small"), refundOf("1", Whole/2), next, settled(RestPaidBack)}, []int64{50, 900}},
		{"a credit at another time", []Facts{inApril("big"), whole, next, line(apr(20), 0)}, []int64{0, 900}},
		{"a credit that was undone", []Facts{inApril("big"), whole, next, refundOf("2", Whole/2), line(apr(21), Whole/2)}, []int64{0, 300}},
		{"a payment before a swap", []Facts{inApril("small"), whole, swapped("small", "big", apr(11), may(1)), next, line(apr(21), 0)}, []int64{200, 800}},
		{"a swap", []Facts{inApril("small"), refundedSwap, next, line(apr(21), 0)}, []int64{200, 700}},
	} {
		t.Run(row.name, func(t *testing.T) {
			expect(t, "worth", credit(changingUnder(t, prorate), "ana", apr(22), aSubscription(row.news...)), row.want)
		})
	}

	catalog, old := changingUnder(t, prorate), aSubscription(inApril("small"), whole)
	expect(t, "paid back by another purchase", credit(catalog, "ana", apr(22), old, succeeding(catalog, old, "B", next, settled(RestPaidBack))), []int64{0, 900})
}

func TestALossOfMonthlyGrantsIsSpreadOverTheMonths(t *testing.T) {
	catalog, june := changingUnder(t, prorate), daysOf(2025, 6)
	old := aSubscription(sold("1", "drip", mar(1), june(1)), refundOf("1", Whole))
	next := succeeding(catalog, old, "B", sold("2", "flood", apr(1), june(1)), settled(RestCredited))
	// 61 of 92 days of three months' 900 are 596.7, of which April has 30 days and May 31.
	expect(t, "worth", credit(catalog, "ana", may(2), old, next), []int64{0, 606, 596})
}

func TestTheLossOfAnUnlimitedPlanLeavesALimitProrated(t *testing.T) {
	catalog, old := changingUnder(t, prorate), aSubscription(inApril("boundless"), refundOf("1", Whole))
	next := succeeding(catalog, old, "B", partOfApril("big", apr(11), may(1)), settled(RestCredited))
	allowances := Derive(catalog, accountNamed("ana"), []*Purchase{old, next}, apr(12)).Standing.Allowances
	expect(t, "limits", pluck(allowances, func(a Allowance) int64 { return a.Units }), []int64{600})
}

func TestALossDoesNotGoRoundInACircle(t *testing.T) {
	catalog := changingUnder(t, prorate)
	a := aSubscription(partOfApril("small", apr(1), may(1)), settled(RestCredited), refundOf("2", Whole/2))
	b := succeeding(catalog, a, "B", partOfApril("big", apr(11), may(1)), settled(RestCredited))
	a.Succeed(b)
	a.PassRestTo(b)
	a.InheritLoss(b, catalog.Policy())
	expect(t, "loss", a.ContinuesLoss, nil)
}
