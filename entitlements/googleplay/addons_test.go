package googleplay_test

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	ent "github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/entitlements/googleplay"
	fake "github.com/tollgate/tollgate/entitlements/googleplay/googleplaytest"
	"github.com/tollgate/tollgate/entitlements/internal/shuffle"
	"github.com/tollgate/tollgate/store/memory"
)

const withAddOns = plans + `  more: {addon: {limits: {requests: 10}}, grants: [{meter: minutes, amount: 30}]}
  translate: {addon: {features: {translate: on}}}
  boost: {addon: {limits: {requests: 7}}, duration: 7d}
features: {translate: {}}
`

// has requires the tier, the add-ons, and the requests and minutes left: "pro [more] 60 130".
func (u user) has(want string) {
	u.t.Helper()
	require.Equal(u.t, want, fmt.Sprint(u.tier(), " ", u.status().Addons, " ", u.left("requests"), " ", u.left("minutes")))
	require.Empty(u.t, must(u.Audit(u.ctx)).Discrepancies)
}

func TestAnAddOnLivesBesideItsPlan(t *testing.T) {
	u := worldOn(t, memory.New(), withAddOns).user("u")
	sub := u.subscribe(fake.Order{ProductID: "pro"})
	u.clock.Advance(10 * day)
	sub, added := sub.AddOn("more", 3_000_000)
	u.deliver(added)
	u.has("pro [more] 60 120")

	u.clock.Set(sub.ExpiresAt())
	u.deliver(sub.Renew())
	u.has("pro [more] 60 250")

	u.clock.Set(sub.ExpiresAt())
	u.deliver(sub.EnterGrace(3 * day))
	u.has("pro [more] 60 250")
	u.clock.Advance(3 * day)
	u.deliver(sub.Hold())
	u.has("free [] 0 250")
	u.deliver(sub.Recover())
	u.has("pro [more] 60 380")

	u.clock.Advance(day)
	sub, removed := sub.RemoveAddOn("more")
	u.deliver(removed)
	u.has("pro [more] 60 380")
	u.clock.Set(sub.ExpiresAt())
	u.deliver(sub.Renew())
	u.has("pro [] 50 480")
}

// renewedTwiceUnheard plays a plan that loses its add-on and then renews twice. It returns the first
// renewal's order, and both pushes undelivered.
func renewedTwiceUnheard(t *testing.T, planChange string) (u user, missed string, late []*fake.Push) {
	u = worldOn(t, memory.New(), "policy: {plan_change: "+planChange+"}"+withAddOns).user("u")
	sub := u.subscribe(fake.Order{ProductID: "pro", AddOns: []string{"more"}})
	u.clock.Advance(day)
	sub, removed := sub.RemoveAddOn("more")
	u.deliver(removed)
	u.has("pro [more] 60 130")
	u.clock.Set(sub.ExpiresAt())
	first := sub.Renew()
	missed = sub.OrderID()
	u.clock.Set(sub.ExpiresAt())
	return u, missed, []*fake.Push{first, sub.Renew()}
}

func TestARenewalMissedAfterTheLastAddOnLeft(t *testing.T) {
	for _, planChange := range []string{"keep", "prorate"} {
		t.Run("is credited once under "+planChange, func(t *testing.T) {
			u, _, late := renewedTwiceUnheard(t, planChange)
			for _, push := range late {
				u.deliver(push)
				u.has("pro [] 50 330")
			}
		})
	}
	t.Run("is asked for again if its order cannot be read", func(t *testing.T) {
		u, missed, late := renewedTwiceUnheard(t, "keep")
		u.play.Fail(fake.Fault{PathContains: orders + missed})
		u.deliver(late[0])
		u.has("pro [] 50 230")
		u.play.ClearFaults()
		for _, push := range late {
			u.clock.Advance(time.Minute)
			u.deliver(push)
			u.has("pro [] 50 330")
		}
	})
	t.Run("is not credited if its order bought an earlier token's time", func(t *testing.T) {
		u, missed, late := renewedTwiceUnheard(t, "keep")
		u.play.Fail(fake.Fault{PathContains: orders + missed, Status: http.StatusOK, Body: fmt.Sprintf(`{"state": "PROCESSED",
			"lineItems": [{"productId": "pro", "subscriptionDetails": {"servicePeriodStartTime": %q, "servicePeriodEndTime": %q}}]}`,
			t0.Format(time.RFC3339), t0.Add(month).Format(time.RFC3339))})
		u.deliver(late...)
		u.has("pro [] 50 230")
	})
}

func TestARemovedAddOnEndsThoughItsPlanIsInterrupted(t *testing.T) {
	for name, interrupt := range map[string]func(*fake.Subscription) *fake.Push{
		"grace": func(sub *fake.Subscription) *fake.Push { return sub.EnterGrace(3 * day) },
		"hold":  (*fake.Subscription).Hold,
		"pause": (*fake.Subscription).Pause,
	} {
		t.Run(name, func(t *testing.T) {
			u := worldOn(t, memory.New(), "policy: {billing_retry_access: 5d}"+withAddOns).user("u")
			sub, removed := u.subscribe(fake.Order{ProductID: "pro", AddOns: []string{"more"}}).RemoveAddOn("more")
			u.clock.Advance(day)
			u.deliver(removed)
			u.clock.Set(sub.ExpiresAt())
			u.deliver(interrupt(sub))
			u.clock.Advance(day)
			u.deliver(sub.Recover())
			u.has("pro [] 50 230")
			assert.Equal(t, ent.StatusExpired, u.purchase(sub.Token()+"#more").Subscription.Status)
		})
	}
}

func TestAnUnheardHoldAfterAChangeIsNotPaidTime(t *testing.T) {
	u := worldOn(t, memory.New(), withAddOns).user("u")
	sub := u.subscribe(fake.Order{ProductID: "pro"})
	u.clock.Advance(10 * day)
	sub, added := sub.AddOn("more", 3_000_000)
	u.deliver(added)
	u.clock.Set(sub.ExpiresAt())
	sub.Hold()
	u.clock.Advance(20 * day)
	u.deliver(sub.Recover())
	assert.Equal(t, []string{"10-30", "50-80"}, u.periods(sub.Token()))
	assert.Equal(t, []string{"10-30", "50-80"}, u.periods(sub.Token()+"#more"))
}

func TestARenewalFirstHeardOfInGraceHasItsOrdersDates(t *testing.T) {
	for renewals, want := range map[int][]string{1: {"25-30", "30-60", "60-90"}, 2: {"25-30", "30-60", "60-90", "90-120"}} {
		u := worldOn(t, memory.New(), withAddOns).user("u")
		sub := u.subscribe(fake.Order{ProductID: "pro"})
		u.clock.Advance(25 * day)
		sub, added := sub.AddOn("more", 3_000_000)
		u.deliver(added)
		for range renewals {
			u.clock.Set(sub.ExpiresAt())
			sub.Renew()
		}
		u.clock.Set(sub.ExpiresAt().Add(2 * day))
		u.deliver(sub.EnterGrace(7 * day))
		u.has(fmt.Sprint("pro [more] 60 ", 105+130*renewals))
		u.clock.Advance(day)
		u.deliver(sub.Renew())
		u.has(fmt.Sprint("pro [more] 60 ", 235+130*renewals))
		assert.Equal(t, want, u.periods(sub.Token()))
		assert.Equal(t, want, u.periods(sub.Token()+"#more"))
	}
}

func TestRefundingAnAddOnsOwnOrderLeavesThePlan(t *testing.T) {
	u := worldOn(t, memory.New(), withAddOns).user("u")
	sub := u.subscribe(fake.Order{ProductID: "pro"})
	u.clock.Advance(10 * day)
	sub, added := sub.AddOn("more", 3_000_000)
	u.deliver(added, sub.Refund(sub.OrderID()))
	u.has("pro [] 50 100")
}

func TestARefundReachesAnAddOnWhoseTokenAwaitsItsSuccessor(t *testing.T) {
	for _, planChange := range []string{"keep", "prorate"} {
		t.Run(planChange, func(t *testing.T) {
			u := worldOn(t, memory.New(), "policy: {plan_change: "+planChange+"}"+withAddOns).user("u")
			sub := u.subscribe(fake.Order{ProductID: "pro", AddOns: []string{"more"}})
			u.clock.Set(sub.ExpiresAt())
			renewed := sub.Renew()
			refunded := sub.Refund(sub.OrderID())
			u.clock.Advance(time.Hour)
			_, added := sub.AddOn("translate", 3_000_000)
			u.deliver(refunded, added, renewed)
			assert.Equal(t, 130, u.left("minutes"))
			assert.Equal(t, ent.StatusRevoked, u.purchase(sub.Token()+"#more").Subscription.Status)
		})
	}
}

func TestAnAddOnAloneAsAnUnlockAndAsAPass(t *testing.T) {
	u := worldOn(t, memory.New(), withAddOns).user("u")
	u.subscribe(fake.Order{ProductID: "more"})
	unlock, pass := u.buy(fake.Order{ProductID: "translate"}), u.buy(fake.Order{ProductID: "boost"})
	u.has("free [boost more translate] 17 30")
	assert.False(t, u.status().Premium)
	assert.Equal(t, []bool{true, false, true}, []bool{unlock.Acknowledged(), unlock.Consumed(), pass.Consumed()})
	u.clock.Advance(7 * day)
	u.deliver(unlock.Refund())
	u.has("free [more] 10 30")
}

func TestShuffledNewsOfAddOnsEndsAlike(t *testing.T) {
	for _, planChange := range []string{"keep", "prorate"} {
		t.Run(planChange, func(t *testing.T) {
			shuffle.Check(t, "policy: {account_token: account_id, plan_change: "+planChange+"}"+withAddOns, lifeWithAddOns)
		})
	}
}

func lifeWithAddOns(t *rapid.T, w *shuffle.World) {
	l := &life{World: w, t: t, product: "pro", play: must(fake.New(fake.Config{Now: w.Now, Key: sharedKey()}))}
	w.Connect(func(svc *ent.Service) error {
		l.services = append(l.services, svc)
		return errOf(googleplay.New(svc, l.play.ProviderConfig()))
	})
	var held []string
	var push *fake.Push
	if l.either("from the start") {
		held = []string{"more"}
	}
	l.sub, push = l.play.Subscribe(fake.Order{ProductID: "pro", AccountToken: w.Account, AddOns: slices.Clone(held)})
	l.paid(push)
	for range rapid.IntRange(1, 6).Draw(t, "steps") {
		l.moveTo(l.Now().Add(24 * time.Hour))
		steps := []string{"more", "translate", "renew", "refund", "hold", "grace", "replace", "pause", "cancel", "revoke"}
		switch step := rapid.SampledFrom(steps).Draw(t, "step"); step {
		case "more", "translate":
			held = l.toggle(held, step)
		case "replace":
			l.replace(held, fake.ChargeFullPrice, fake.ChargeProratedPrice, fake.WithoutProration)
		default:
			if !l.take(step) {
				return
			}
		}
	}
}

// toggle adds or removes an add-on, and returns those that then renew.
func (l *life) toggle(held []string, productID string) []string {
	old, at := l.sub, slices.Index(held, productID)
	var push *fake.Push
	if at < 0 {
		l.sub, push = old.AddOn(productID, 3_000_000)
		held = append(held, productID)
	} else {
		l.sub, push = old.RemoveAddOn(productID)
		held = slices.Delete(held, at, at+1)
	}
	l.orders, l.replacedAt = nil, cmp.Or(l.replacedAt, l.Now())
	l.paid(push)
	l.send(old.Notify(13))
	if len(held) < 2 {
		l.look() // after the renewal, no token lists an add-on that was leaving
	}
	return held
}
