package stripe_test

import (
	"encoding/json"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	ent "github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/entitlements/internal/shuffle"
	"github.com/tollgate/tollgate/entitlements/stripe/stripetest"
)

// left is the credits and the allowance that the account has.
func (u user) left() string {
	return u.status().Meter("minutes").Remaining.String() + " " + u.requestsLeft()
}

func (u user) drain() {
	for _, meter := range []string{"minutes", "requests"} {
		u.spend(meter, must(strconv.ParseInt(u.status().Meter(meter).Remaining.String(), 10, 64)))
	}
}

func TestAPaidUpgradeBringsItsShareOfTheDifference(t *testing.T) {
	for _, classic := range []bool{false, true} {
		for after, want := range map[time.Duration]string{day: "3866 3866", 29 * day: "133 133"} {
			w := newWorld(t, setup{catalog: sizes, policy: "plan_change: prorate", classic: classic})
			sub := w.subscribe(small)
			w.drain()
			w.clock.Advance(after)
			changed := sub.ChangePlan(toBig)
			w.hear(changed, changed)
			assert.Equal(t, want, w.left())
			w.hear(sub.Payment().Refund())
			w.is("small active 0")
			assert.Equal(t, "0 0", w.left())
		}
	}
}

func TestAnUpgradeBringsNoCreditsUntilItIsPaidFor(t *testing.T) {
	w := newWorld(t, setup{catalog: sizes, policy: "plan_change: prorate"})
	sub := w.subscribe(small)
	w.clock.Advance(15 * day)
	declined := toBig
	declined.Declined = true
	w.hear(sub.ChangePlan(declined))
	w.is("small active 1000")
	w.hear(sub.Pay())
	w.is("big active 3000")

	later := w.open("later", ent.Registered)
	sub = later.subscribe(small)
	w.clock.Advance(15 * day)
	w.hear(sub.ChangePlan(change{PriceID: toBig.PriceID, Amount: toBig.Amount}))
	later.is("big active 1000")
	w.toEnd(sub)
	w.hear(sub.Renew())
	later.is("big active 8000")
}

func TestAnHourOnTheBigPlanThatIsDrainedAndGivenBackIsOwed(t *testing.T) {
	w := newWorld(t, setup{catalog: sizes, policy: "plan_change: prorate"})
	sub := w.subscribe(small)
	w.hear(sub.ChangePlan(toBig))
	w.spend("minutes", 5000)
	w.clock.Advance(time.Hour)
	w.hear(sub.ChangePlan(toSmall))
	// The month was worth 1,005, so 3,995 are owed, and the next three months go towards that.
	for _, want := range []string{"0", "0", "0", "5"} {
		w.toEnd(sub)
		w.hear(sub.Renew())
		w.is("small active " + want)
	}
	assert.Empty(t, must(w.svc.Audit(t.Context())).Discrepancies)
}

func TestWhatAChangeToAYearOnDay20Brings(t *testing.T) {
	for _, c := range []struct {
		classic    bool
		rule, want string
	}{
		{false, "plan_change: keep", "35500 1545"},   // 345 days of 365, and the 600 requests that were left
		{false, "plan_change: prorate", "35166 945"}, // the month's last 10 days became credit
		{true, "plan_change: keep", "37500 1000"},
		{true, "plan_change: prorate", "37166 1000"},
	} {
		w := newWorld(t, setup{catalog: sizes, policy: c.rule, classic: c.classic})
		sub := w.subscribe(small)
		w.spend("requests", 400)
		w.clock.Advance(20 * day)
		w.hear(sub.ChangePlan(toYear))
		assert.Equal(t, c.want, w.left(), "%+v", c)
	}
}

func TestAnItemBesideThePlanIsNotProratedAsThePlan(t *testing.T) {
	w := newWorld(t, setup{catalog: sizes, policy: "plan_change: prorate"})
	sub := w.subscribe(order{PriceID: "price_big", Items: []stripetest.Item{{PriceID: "price_small"}, {PriceID: "price_seat", Quantity: 3}}})
	w.clock.Advance(15 * day)
	w.hear(sub.RemoveItem(change{PriceID: "price_small", InvoiceNow: true}))
	w.hear(sub.ChangeItem("price_seat", change{Quantity: 9, InvoiceNow: true}))
	w.hear(sub.ChangePlan(change{Quantity: 2, InvoiceNow: true}))
	w.is("big active 5000")
}

func TestAPlanThatIsChangedByReplacingItsItemIsProrated(t *testing.T) {
	w := newWorld(t, setup{catalog: sizes, policy: "plan_change: prorate"})
	sub := w.subscribe(small)
	w.clock.Advance(15 * day)
	sub.AddItem(change{PriceID: toBig.PriceID, Amount: toBig.Amount})
	w.hear(sub.RemoveItem(change{PriceID: "price_small", InvoiceNow: true}))
	w.is("big active 3000")
}

// Every plan here gives one credit for a cent, so the credits must equal the money that the seller keeps.
func TestCreditsFollowTheMoneyThroughAnyChanges(t *testing.T) {
	const catalog = `
meters: {minutes: {}}
tiers: {free: {}, small: {}, big: {}}
products:
  price_small: {tier: small, grants: [{meter: minutes, amount: 3000}]}
  price_big: {tier: big, grants: [{meter: minutes, amount: 15000}]}
  price_small_year: {tier: small, grants: [{meter: minutes, amount: 36500}]}
`
	shuffle.Seed(t, "60")
	rapid.Check(t, func(rt *rapid.T) {
		w := newWorld(t, setup{catalog: catalog, policy: "plan_change: prorate", classic: rapid.Bool().Draw(rt, "classic")})
		sub := w.subscribe(small)
		steps := rapid.IntRange(1, 8).Draw(rt, "steps")
		for range steps {
			w.clock.Advance(sub.ExpiresAt().Sub(w.clock.Now()) * time.Duration(rapid.IntRange(0, 9).Draw(rt, "tenths")) / 10)
			var event *stripetest.Event
			switch rapid.SampledFrom([]string{"change", "change", "change", "renew", "delay"}).Draw(rt, "step") {
			case "change":
				c := rapid.SampledFrom([]change{toSmall, toBig, toYear}).Draw(rt, "plan")
				c.InvoiceNow, c.RestartCycle = rapid.Bool().Draw(rt, "now"), rapid.IntRange(0, 4).Draw(rt, "restart") == 4
				event = sub.ChangePlan(c)
			case "renew":
				w.toEnd(sub)
				event = sub.Renew()
			case "delay":
				event = sub.DelayBillingDay(rapid.SampledFrom([]time.Duration{day, 20 * day}).Draw(rt, "delay"))
			}
			if rapid.Bool().Draw(rt, "heard") {
				w.hear(event)
				require.True(rt, w.status().Premium)
			}
		}
		w.toEnd(sub)
		var invoices struct{ Data []struct{ Total int64 } }
		w.onAnswer = func(path string, body []byte) []byte {
			if path == "/v1/invoices" {
				require.NoError(rt, json.Unmarshal(body, &invoices))
			}
			return body
		}
		w.hear(sub.Renew())
		var kept int64
		for _, in := range invoices.Data {
			kept += in.Total
		}
		credits := must(strconv.ParseInt(w.status().Meter("minutes").Remaining.String(), 10, 64))
		require.InDelta(rt, kept, credits, float64(2*steps), "each line and each period is rounded; periods: %s", w.periods())
	})
}

func TestTheManualsTimeline(t *testing.T) {
	for rule, want := range map[string][]string{
		"plan_change: keep":    {"big active 0", "small active 0", "small active 1000"},
		"plan_change: prorate": {"big active 3866", "small active 366", "small active 1366"},
	} {
		w := newWorld(t, setup{catalog: sizes, policy: rule})
		sub := w.subscribe(small)
		w.drain()
		w.clock.Advance(day)
		w.hear(sub.ChangePlan(toBig))
		w.is(want[0])
		if rule == "plan_change: prorate" {
			w.spend("minutes", 1500)
		}
		w.clock.Advance(14 * day)
		w.hear(sub.ChangePlan(toSmall))
		w.is(want[1])
		w.toEnd(sub)
		w.hear(sub.Renew())
		w.is(want[2])
	}
}

func TestARefundReachesTheYearThatItsRestWentTowards(t *testing.T) {
	for classic, want := range map[bool]string{false: "34166", true: "36166"} {
		w := newWorld(t, setup{catalog: sizes, policy: "plan_change: prorate", classic: classic})
		sub := w.subscribe(small)
		first := sub.Payment()
		w.clock.Advance(20 * day)
		w.hear(sub.ChangePlan(toYear))
		w.hear(first.Refund())
		assert.Equal(t, want, w.status().Meter("minutes").Remaining.String(), "the month's 1,000 are gone")
	}
}
