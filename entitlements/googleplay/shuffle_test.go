package googleplay_test

import (
	"cmp"
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	ent "github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/entitlements/googleplay"
	fake "github.com/tollgate/tollgate/entitlements/googleplay/googleplaytest"
	"github.com/tollgate/tollgate/entitlements/internal/shuffle"
)

// life is one subscriber's story.
type life struct {
	*shuffle.World
	t        *rapid.T
	play     *fake.Play
	services []*ent.Service
	sub      *fake.Subscription
	product  string
	orders   []string
	// replacedAt is when the earliest token that may be unread was replaced.
	replacedAt time.Time
}

func (l *life) send(push *fake.Push) {
	l.Send(func(ctx context.Context, svc *ent.Service) error { return push.Notify(ctx, svc) })
}

func (l *life) verify(token string) shuffle.Delivery {
	return func(ctx context.Context, svc *ent.Service) error {
		return errOf(svc.Verify(ctx, l.Account, googleplay.Platform, token))
	}
}

// look has both services fetch now, for what no later fetch would show.
func (l *life) look() {
	for _, svc := range l.services {
		require.NoError(l.t, l.verify(l.sub.Token())(l.t.Context(), svc))
	}
}

// moveTo lets time pass, but not so much that Google drops a replaced token before it has been read.
func (l *life) moveTo(t time.Time) {
	if !l.replacedAt.IsZero() && t.Sub(l.replacedAt) > 59*day {
		l.look()
		l.replacedAt = time.Time{}
	}
	l.MoveTo(t)
}

func (l *life) either(label string) bool { return rapid.Bool().Draw(l.t, label) }

func (l *life) paid(push *fake.Push) {
	l.orders = append(l.orders, l.sub.OrderID())
	l.send(push)
}

func (l *life) renew() {
	l.moveTo(l.sub.ExpiresAt())
	l.paid(l.sub.Renew())
}

// step reports whether the subscription goes on.
func (l *life) step() bool {
	l.moveTo(l.Now().Add(time.Hour))
	return l.take(rapid.SampledFrom([]string{"renew", "cancel", "extend", "grace", "hold", "pause", "replace", "refund", "pack", "verify", "revoke"}).Draw(l.t, "step"))
}

// take plays a step, and reports whether the subscription goes on.
func (l *life) take(step string) bool {
	switch step {
	case "renew":
		l.renew()
	case "cancel":
		l.send(l.sub.Cancel())
		if l.either("restarts") {
			l.send(l.sub.Restart())
			break
		}
		l.moveTo(l.sub.ExpiresAt())
		l.send(l.sub.Expire())
		return false
	case "extend":
		l.send(l.sub.Extend(2 * day))
		l.look() // once it has ended, an extension looks like a grace period
	case "grace":
		l.moveTo(l.sub.ExpiresAt())
		l.send(l.sub.EnterGrace(7 * day))
		l.moveTo(l.Now().Add(3 * day))
		l.paid(l.sub.Renew())
	case "hold":
		l.moveTo(l.sub.ExpiresAt())
		l.send(l.sub.Hold())
		return l.recoverOrExpire()
	case "pause":
		l.moveTo(l.sub.ExpiresAt())
		l.send(l.sub.Pause())
		return l.recoverOrExpire()
	case "replace":
		l.replace(nil, fake.ChargeFullPrice, fake.ChargeProratedPrice, fake.WithTimeProration, fake.WithoutProration, fake.Deferred)
	case "refund":
		l.send(l.sub.Refund(rapid.SampledFrom(l.orders).Draw(l.t, "order")))
	case "pack":
		l.buyPack()
	case "verify":
		l.Send(l.verify(l.sub.Token()))
	case "revoke":
		l.send(l.sub.Revoke())
		return false
	}
	return true
}

func (l *life) recoverOrExpire() bool {
	if l.either("skips a number") {
		l.sub.SkipOrder()
	}
	l.moveTo(l.Now().Add(20 * day))
	if l.either("recovers") {
		l.paid(l.sub.Recover())
		return true
	}
	l.send(l.sub.Expire())
	return false
}

func (l *life) replace(addOns []string, modes ...fake.Replacement) {
	mode := rapid.SampledFrom(modes).Draw(l.t, "mode")
	old, product := l.sub, "max"
	if l.product == product {
		product = "pro"
	}
	var push *fake.Push
	l.sub, push = old.Replace(fake.Order{ProductID: product, AddOns: addOns}, mode)
	l.orders, l.product, l.replacedAt = nil, product, cmp.Or(l.replacedAt, l.Now())
	l.paid(push)
	l.send(old.Notify(13))
	if mode == fake.Deferred && l.either("takes effect") {
		l.renew()
	}
}

func (l *life) buyPack() {
	pack, push := l.play.Buy(fake.Order{ProductID: "pack", AccountToken: l.Account, Quantity: 3, Pending: true})
	l.send(push)
	if l.either("abandoned") {
		l.send(pack.Abandon())
		return
	}
	l.send(pack.Pay())
	l.Send(l.verify(pack.Token()))
	for range rapid.IntRange(0, 3).Draw(l.t, "units refunded") {
		l.send(pack.RefundPart(1))
	}
}

func TestShuffledDeliveryEndsAlike(t *testing.T) {
	for _, planChange := range []string{"keep", "prorate"} {
		t.Run(planChange, func(t *testing.T) { checkShuffled(t, planChange) })
	}
}

func checkShuffled(t *testing.T, planChange string) {
	shuffle.Check(t, "policy: {account_token: account_id, plan_change: "+planChange+"}"+plans, func(t *rapid.T, w *shuffle.World) {
		l := &life{World: w, t: t, product: "pro", play: must(fake.New(fake.Config{Now: w.Now, Key: sharedKey()}))}
		w.Connect(func(svc *ent.Service) error {
			l.services = append(l.services, svc)
			return errOf(googleplay.New(svc, l.play.ProviderConfig()))
		})
		order := fake.Order{ProductID: l.product, AccountToken: w.Account, Pending: true}
		if l.either("trial") {
			order.Trial = 7 * day
		}
		var push *fake.Push
		l.sub, push = l.play.Subscribe(order)
		l.send(push)
		l.paid(l.sub.Pay())
		for range rapid.IntRange(0, 8).Draw(t, "steps") {
			if !l.step() {
				break
			}
		}
	})
}
