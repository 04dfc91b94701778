package googleplay_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	fake "github.com/tollgate/tollgate/entitlements/googleplay/googleplaytest"
	"github.com/tollgate/tollgate/store/memory"
)

const sizes = `
meters: {minutes: {}, gigabytes: {}}
tiers: {free: {}, small: {}, big: {}}
products:
  small: {tier: small, grants: [{meter: minutes, amount: 1000, trial: 10}]}
  big: {tier: big, grants: [{meter: minutes, amount: 5000}]}
  "big:yearly": {tier: big, grants: [{meter: minutes, amount: 87600}]}
  storage: {grants: [{meter: gigabytes, amount: 300}]}
`

const listings = "app/subscriptions/"

var (
	small     = fake.Order{ProductID: "small", Price: 10_000_000}
	big       = fake.Order{ProductID: "big", Price: 25_000_000}
	bigYearly = fake.Order{ProductID: "big", BasePlanID: "yearly", Period: year, Price: 250_000_000}
)

func userUnder(t *testing.T, planChange string) user {
	return worldOn(t, memory.New(), "policy: {plan_change: "+planChange+"}"+sizes).user("u")
}

// These are the numbers of the manual's timeline.
func TestAChangeOfPlanIsCreditedAsItWasCharged(t *testing.T) {
	for mode, want := range map[fake.Replacement]map[string]int{
		fake.ChargeProratedPrice: {"keep": 3500, "prorate": 3000},
		fake.ChargeFullPrice:     {"keep": 6000, "prorate": 6500},
		fake.WithTimeProration:   {"keep": 1000, "prorate": 1500},
		fake.WithoutProration:    {"keep": 1000, "prorate": 1000},
		fake.Deferred:            {"keep": 1000, "prorate": 1000},
	} {
		for policy, credited := range want {
			for _, heard := range []string{"in order", "after the change", "after the renewal"} {
				t.Run(fmt.Sprintf("%s, %s, %s", mode, policy, heard), func(t *testing.T) {
					u := userUnder(t, policy)
					order := small
					order.AccountToken = u.token
					old, bought := u.play.Subscribe(order)
					if heard == "in order" {
						u.deliver(bought)
					}
					u.clock.Advance(15 * day)
					next, changed := old.Replace(big, mode)
					if heard != "after the renewal" {
						u.deliver(old.Notify(13), changed, bought, next.Notify(4))
						assert.Equal(t, credited, u.left("minutes"))
					}
					u.clock.Set(next.ExpiresAt())
					u.deliver(next.Renew(), changed, bought)
					assert.Equal(t, "big", u.tier())
					assert.Equal(t, credited+5000, u.left("minutes"))
					assert.Empty(t, must(u.Audit(u.ctx)).Discrepancies)
				})
			}
		}
	}
}

func TestAnHourOfAYearlyPlanBringsAnHoursShare(t *testing.T) {
	for policy, want := range map[string]int{"keep": 1010, "prorate": 1008} {
		for _, readsOrders := range []bool{true, false} {
			for _, heardAtOnce := range []bool{true, false} {
				u := userUnder(t, policy)
				if !readsOrders {
					u.play.Fail(fake.Fault{PathContains: orders, Status: http.StatusForbidden})
				}
				old := u.subscribe(small)
				u.clock.Advance(month - time.Hour)
				next, changed := old.Replace(bigYearly, fake.ChargeProratedPrice)
				if heardAtOnce {
					u.deliver(changed)
					assert.Equal(t, want, u.left("minutes"), policy)
				}
				u.clock.Advance(time.Hour)
				u.deliver(next.Renew())
				assert.Equal(t, want+87600, u.left("minutes"), "%s, reads orders %v, heard at once %v", policy, readsOrders, heardAtOnce)
			}
		}
	}
}

func TestABillingPeriodThatCannotBeReadIsTakenForTheOldPlans(t *testing.T) {
	for mode, want := range map[fake.Replacement]int{fake.ChargeProratedPrice: 3000, fake.ChargeFullPrice: 6000, fake.WithTimeProration: 1000} {
		u := userUnder(t, "prorate")
		u.play.Fail(fake.Fault{PathContains: listings})
		old := u.subscribe(small)
		u.clock.Advance(15 * day)
		_, changed := old.Replace(big, mode)
		u.deliver(changed)
		assert.Equal(t, "big", u.tier())
		assert.Equal(t, want, u.left("minutes"), mode)
	}
}

func TestTheOrderTellsWhatWasChargedOnceTheModeIsNoLongerShown(t *testing.T) {
	u := userUnder(t, "keep")
	yearly := fake.Order{ProductID: "small", Period: year, Price: 100_000_000}
	old := u.subscribe(yearly)
	u.clock.Advance(73 * day)
	_, changed := old.Replace(bigYearly, fake.ChargeProratedPrice)
	u.clock.Advance(61 * day)
	u.deliver(changed)
	assert.Equal(t, 1000+87600*4/5, u.left("minutes"))
}

func TestATrialsRestBuysNoCredits(t *testing.T) {
	for mode, want := range map[fake.Replacement]int{fake.WithTimeProration: 10, fake.ChargeFullPrice: 5010} {
		u := userUnder(t, "prorate")
		trial := small
		trial.Trial = 14 * day
		_, changed := u.subscribe(trial).Replace(big, mode)
		u.deliver(changed)
		assert.Equal(t, want, u.left("minutes"), mode)
	}
}

// The first release stored a prorated change as a whole period, as this one does an answer that shows no change.
func TestAPeriodThatWasCreditedWholeStaysWhole(t *testing.T) {
	u := userUnder(t, "keep")
	old := u.subscribe(small)
	u.clock.Advance(15 * day)
	next, changed := old.Replace(big, fake.ChargeProratedPrice)
	u.answer(next.Token(), subscriptionJSON(u, "ACTIVE", "", itemJSON("big", next.OrderID(), month, "")))
	require.NoError(t, u.verify(next.Token()))
	u.play.ClearFaults()
	u.clock.Advance(day)
	u.deliver(changed)
	assert.Equal(t, 6000, u.left("minutes"))
}

func TestAnAddOnBoughtInMidPeriodBringsItsShare(t *testing.T) {
	for name, c := range map[string]struct {
		fault *fake.Fault
		share int
	}{
		"charged at once":         {nil, 200},
		"orders may not be read":  {&fake.Fault{Status: http.StatusForbidden}, 200},
		"its order shows no cost": {&fake.Fault{Status: http.StatusOK, Body: `{"state":"PROCESSED","lineItems":[{"productId":"storage"}]}`}, 0},
	} {
		for _, policy := range []string{"keep", "prorate"} {
			t.Run(name+", "+policy, func(t *testing.T) {
				u := userUnder(t, policy)
				old := u.subscribe(small)
				u.clock.Advance(10 * day)
				next, added := old.AddOn("storage", 3_000_000)
				if c.fault != nil {
					c.fault.PathContains = orders
					u.play.Fail(*c.fault)
				}
				u.deliver(old.Notify(13), added, next.Notify(4))
				assert.Equal(t, []int{1000, c.share}, []int{u.left("minutes"), u.left("gigabytes")})

				u.deliver(next.Refund(next.OrderID()))
				assert.Equal(t, "small", u.tier(), "that order paid for the add-on alone")
				assert.Equal(t, []int{1000, 0}, []int{u.left("minutes"), u.left("gigabytes")})

				u.play.ClearFaults()
				u.clock.Set(next.ExpiresAt())
				next.Renew()
				u.clock.Advance(month)
				u.deliver(next.Renew())
				assert.Equal(t, []int{3000, 600}, []int{u.left("minutes"), u.left("gigabytes")})
			})
		}
	}
}

func TestARefundOfTheOldOrderTakesBackTheMonthsCarriedOn(t *testing.T) {
	w := newWorld(t)
	u := w.user("u")
	annual := fake.Order{ProductID: "pro", BasePlanID: "annual", Period: year}
	old := u.subscribe(annual)
	w.clock.Advance(day)
	_, changed := old.Replace(annual, fake.WithoutProration)
	w.deliver(changed)
	w.clock.Set(t0.AddDate(0, 1, 0))
	assert.Equal(t, 200, u.left("minutes"))
	w.deliver(old.Refund(old.OrderID()))
	assert.Zero(t, u.left("minutes"))
}

func TestARefundOfTheFirstOrderReachesTheEndOfAChain(t *testing.T) {
	u := userUnder(t, "prorate")
	dear := fake.Order{ProductID: "big", Price: 5 * small.Price} // so that a credit costs the same on both plans
	first := u.subscribe(small)
	u.clock.Advance(6 * day)
	second, changed := first.Replace(dear, fake.ChargeProratedPrice)
	u.deliver(changed)
	u.clock.Advance(3 * day)
	_, changed = second.Replace(small, fake.WithTimeProration)
	u.deliver(changed)
	before := u.left("minutes")
	u.deliver(first.Refund(first.OrderID()))
	assert.InDelta(t, before-1000, u.left("minutes"), 2) // each period is rounded down
	assert.Empty(t, must(u.Audit(u.ctx)).Discrepancies)
}
