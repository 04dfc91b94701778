package demo

import (
	"time"

	"github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/internal/market"
	"github.com/tollgate/tollgate/tiers"
)

type story struct {
	// weight is how many users in a hundred have it.
	weight int
	// sight describes it, if an account is to be pointed out.
	sight string
	guest bool
	// play begins within a day of joining. It is nil for a user who buys nothing.
	play func(*user) error
}

var stories = []story{
	{weight: 4, sight: "was refunded, and given credits as goodwill", play: (*user).getRefunded},
	{weight: 3, sight: "has a renewal whose notification never came", play: (*user).missRenewal},
	{weight: 4, sight: "has a payment that failed", play: (*user).failToPay},
	{weight: 2, sight: "bought a product that the catalog lacks", play: (*user).buyUnlisted},
	{weight: 2, sight: "paid and got nothing: the purchase is among the orphans", play: (*user).buyWithNoToken},
	{weight: 6, sight: "cancelled", play: (*user).cancel},
	{weight: 4, sight: "pays for a plan, an add-on and packs, and has a gift", play: (*user).buyEverything},
	{weight: 2, sight: "costs more than the plan brings", play: (*user).leanOnTheAssistant},
	{weight: 18, play: (*user).stay},
	{weight: 7, play: (*user).tryThenStay},
	{weight: 5, play: (*user).tryThenLeave},
	{weight: 12, play: (*user).buyPacks},
	{weight: 2, play: (*user).getGift},
	{weight: 8, guest: true},
	{weight: 21},
}

func (u *user) stay() error { return u.buy(u.order(u.plan, 0), thenMonthly(month)...) }

func (u *user) tryThenStay() error { return u.buy(u.order(u.plan, 7*day), thenMonthly(7*day)...) }

func (u *user) cancel() error {
	return u.buy(u.order(u.plan, 0), turn{wait: day + u.upTo(month-2*day), step: market.Cancel}, turn{wait: month, step: market.Expire})
}

func (u *user) failToPay() error {
	fail, pay := turn{wait: month, step: market.Fail}, turn{wait: month + 9*day, step: market.Renew}
	return u.buy(u.order(u.plan, 0), thenMonthly(2*month, fail, pay)...)
}

// missRenewal leaves the first renewal for reconciliation to find.
func (u *user) missRenewal() error {
	return u.buy(u.order(u.plan, 0), thenMonthly(2*month, turn{wait: month, step: market.Renew, unheard: true})...)
}

func (u *user) getRefunded() error {
	refundAt := month + day + u.upTo(day)
	u.after(refundAt+time.Hour+u.upTo(8*time.Hour), func() error {
		_, err := u.svc.Grant(u.ctx, u.id, "minutes", entitlements.Credit{
			Amount: tiers.Whole(60), Note: entitlements.Note{Reason: "goodwill", Actor: "support"},
		})
		return err
	})
	return u.buy(u.order(u.plan, 0), turn{wait: month, step: market.Renew}, turn{wait: refundAt, step: market.Refund})
}

func (u *user) buyPacks() error {
	pack := u.order("minutes300", 0)
	if u.random.IntN(5) == 0 {
		return u.buy(pack, turn{wait: time.Hour + u.upTo(4*day), step: market.Refund})
	}
	u.after(14*day+u.upTo(month), u.buyPacks)
	return u.buy(pack)
}

// buyUnlisted keeps to the App Store, since Google Play would refund the purchase within days.
func (u *user) buyUnlisted() error {
	u.platform = "apple"
	pack := u.order("minutes1000", 0)
	pack.Unlisted = true
	return u.buy(pack)
}

func (u *user) buyWithNoToken() error {
	pack := u.order("minutes300", 0)
	pack.NoToken = true
	return u.buy(pack)
}

func (u *user) tryThenLeave() error {
	return u.buy(u.order(u.plan, 7*day), turn{wait: day + u.upTo(5*day), step: market.Cancel}, turn{wait: 7 * day, step: market.Expire})
}

func (u *user) getGift() error { return u.give("pro", 3*month, "beta tester") }

func (u *user) give(tier string, duration time.Duration, reason string) error {
	_, _, err := u.svc.Give(u.ctx, u.id, entitlements.Gift{Tier: tier, Duration: duration, Note: entitlements.Note{Reason: reason, Actor: "support"}})
	return err
}

func (u *user) buyEverything() error {
	u.plan = "plus"
	u.after(2*day, func() error { return u.buy(u.order("translate", 0), thenMonthly(month)...) })
	u.after(20*day, func() error { return u.buy(u.order("minutes300", 0)) })
	u.after(month+day, func() error { return u.give("pro", 14*day, "referred a friend") })
	return u.stay()
}

func (u *user) leanOnTheAssistant() error {
	u.plan, u.keenness, u.appetite = "pro", 0.9, 22
	return u.stay()
}
