package market

import (
	"context"
	"slices"
	"sync"

	"github.com/tollgate/tollgate/entitlements"
)

// Step is something that can happen to a purchase.
type Step string

// The steps. Renew, Fail and Expire first move the clock to the end of a period that is still running.
const (
	// Renew pays for the next period. After Fail, it is the payment that recovers the subscription.
	Renew Step = "renew"
	// Fail declines the renewal's payment. Apple and Google then give 16 days of grace.
	Fail Step = "fail"
	// Cancel turns renewal off.
	Cancel Step = "cancel"
	// Expire ends a subscription.
	Expire Step = "expire"
	// Refund gives the latest payment back, and ends a subscription.
	Refund Step = "refund"
)

type state string

const (
	paid      state = "a one-time purchase"
	active    state = "an active subscription"
	failing   state = "a subscription whose payment has failed"
	cancelled state = "a cancelled subscription"
	expired   state = "an expired subscription"
	refunded  state = "a refunded purchase"
)

// The fakes would play any story, so these keep it to one that a platform could tell.
var (
	stepsFrom = map[state][]Step{
		paid:      {Refund},
		active:    {Renew, Fail, Cancel, Expire, Refund},
		failing:   {Renew, Expire, Refund},
		cancelled: {Expire, Refund},
		expired:   {Refund},
	}
	stateAfter = map[Step]state{Renew: active, Fail: failing, Cancel: cancelled, Expire: expired, Refund: refunded}
)

// Sale is a purchase that a Market has made.
type Sale struct {
	Order Order
	Key   entitlements.PurchaseKey

	market *Market
	mu     sync.Mutex
	fake   fakePurchase
	state  state
}

// Steps lists what can happen next.
func (s *Sale) Steps() []Step {
	s.mu.Lock()
	defer s.mu.Unlock()
	return append([]Step{}, stepsFrom[s.state]...)
}

// Play takes a step, and returns once the Service has heard of it.
func (s *Sale) Play(ctx context.Context, step Step) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	news, err := s.play(ctx, step)
	if err != nil {
		return err
	}
	return news.Notify(ctx, s.market.svc)
}

// PlayUnheard takes a step whose notification is lost.
func (s *Sale) PlayUnheard(ctx context.Context, step Step) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, err := s.play(ctx, step)
	return err
}

func (s *Sale) play(ctx context.Context, step Step) (notification, error) {
	if !slices.Contains(stepsFrom[s.state], step) {
		return nil, invalid("%.40q is no step for %s", step, s.state)
	}
	if s.state != failing && step != Cancel && step != Refund {
		if err := s.reachPeriodEnd(ctx); err != nil {
			return nil, err
		}
	}
	news := s.takeStep(step)
	s.state = stateAfter[step]
	return news, nil
}

func (s *Sale) reachPeriodEnd(ctx context.Context) error {
	if end := s.fake.periodEnd(); end.After(s.market.svc.Now()) {
		return s.market.config.MoveClock(ctx, end)
	}
	return nil
}

func (s *Sale) takeStep(step Step) notification {
	switch {
	case step == Renew && s.state == failing:
		return s.fake.recover()
	case step == Renew:
		return s.fake.renew()
	case step == Fail:
		return s.fake.fail()
	case step == Cancel:
		return s.fake.cancel()
	case step == Expire:
		return s.fake.expire(s.state == failing)
	}
	return s.fake.refund()
}
