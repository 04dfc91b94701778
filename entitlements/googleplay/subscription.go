package googleplay

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/tollgate/tollgate/entitlements"
)

const pendingPeriod = "pending"

// snapshot is one answer of Google's about a subscription, with what else is known of it.
type snapshot struct {
	fetchTime
	token string
	env   entitlements.Environment
	sub   subscription
	known entitlements.Purchase
	// replaced has the last period of each line of the linked token.
	replaced []entitlements.Period
	// creditable is whether it began after its account did, so that no earlier system can have credited it.
	creditable bool
	orders     orderBook
}

// readSubscription fetches a subscription and, when it is new to us, the tokens that led to it.
// revoked is whether Google has said that it took the subscription back, which its state does not show.
func (p *Provider) readSubscription(ctx context.Context, token string, revoked bool) (entitlements.News, error) {
	r, err := p.fetch(ctx, token)
	if err != nil {
		return entitlements.News{}, err
	}
	if r.sub.neverPaid() {
		return entitlements.News{Purchases: []entitlements.Facts{r.pending()}}, nil
	}
	if r.awaitsSuccessor(revoked) {
		return p.unchanged(ctx, r)
	}
	lines, purchases, err := p.factsWithPredecessors(ctx, &r, nil)
	if err != nil {
		return entitlements.News{}, err
	}
	var addOns []string
	var voided orderID
	for i, l := range lines {
		if order := string(l.item.Order); revoked && r.sub.State == stateExpired && order != "" {
			purchases[i].Refunds = append(purchases[i].Refunds, fullRefund(order, order, earlier(l.item.Expiry, r.now)))
			voided = cmp.Or(voided, l.item.Order)
		}
		if l.id != token {
			addOns = append(addOns, l.id)
		}
	}
	news := entitlements.News{Purchases: purchases}
	if r.sub.needsAcknowledging() {
		news.Tasks = append(news.Tasks, job{Token: token, Environment: r.env, Products: []string{lines[0].item.ProductID}}.task(finishSubscription, r.now))
	}
	if len(addOns) > 0 {
		news.Tasks = append(news.Tasks, job{Token: token, Environment: r.env, AddOns: addOns}.task(moveAddOnsToOwner, r.now))
	}
	news.Tasks = append(news.Tasks, r.priceTasks(lines, purchases)...)
	if voided != "" {
		news.Tasks = append(news.Tasks, void{token: token, order: string(voided), at: r.now}.priceTask(purchases, r.now))
	}
	return news, nil
}

func (p *Provider) fetch(ctx context.Context, token string) (r snapshot, err error) {
	r = snapshot{fetchTime: p.stamps.startFetch(token, p.svc.Now()), token: token}
	if r.sub, err = p.api.subscription(ctx, token); err != nil {
		return r, err
	}
	states := []string{stateActive, stateCanceled, stateGrace, stateOnHold, statePaused, stateExpired, statePending, statePendingCanceled}
	if !slices.Contains(states, r.sub.State) {
		return r, unknownStateError(r.sub.State)
	}
	if len(r.sub.Items) == 0 {
		return r, unknownStateError("")
	}
	r.sub.StartTime = cmp.Or(r.sub.StartTime, r.now).Truncate(time.Millisecond)
	for i := range r.sub.Items {
		r.sub.Items[i].Expiry = r.sub.Items[i].Expiry.Truncate(time.Millisecond)
	}
	r.env = environment(r.sub.Test)
	r.known, err = p.stored(ctx, r.env, token)
	return r, err
}

// awaitsSuccessor reports whether Google has replaced a subscription by one that we have yet to hear of.
// Ending it now would lock out a user who has just changed plan, so it runs until its successor is
// stored or its paid time is up.
func (r snapshot) awaitsSuccessor(revoked bool) bool {
	if r.sub.State != stateExpired || r.known.Subscription == nil {
		return false
	}
	// Google gives no cause for the end of a prepaid plan. One that ends early was topped up, or revoked.
	item := r.sub.Items[0]
	toppedUp := item.Prepaid != nil && !revoked && item.Expiry.Before(r.known.Subscription.ExpiresAt)
	if r.sub.Canceled.ByReplacement == nil && !toppedUp {
		return false
	}
	status := r.known.Subscription.Status
	return status == entitlements.StatusActive || status == entitlements.StatusGracePeriod
}

// unchanged names the subscription and its stored add-ons, and says nothing new of them.
// A refund of an order that is not stored yet still reaches each item that it paid for.
func (p *Provider) unchanged(ctx context.Context, r snapshot) (entitlements.News, error) {
	news := entitlements.News{Purchases: []entitlements.Facts{factsOf(r.known)}}
	for _, item := range r.sub.Items {
		known, err := p.stored(ctx, r.env, addOnID(r.token, item.ProductID))
		if err != nil {
			return entitlements.News{}, err
		}
		if known.Kind != "" {
			news.Purchases = append(news.Purchases, factsOf(known))
		}
	}
	return news, nil
}

// pending returns the facts of a subscription that has never been paid for. They give nothing and
// replace nothing, and the rules drop their period once there is a real one.
func (r snapshot) pending() entitlements.Facts {
	facts := entitlements.Facts{PurchaseID: r.token, Environment: r.env, Kind: entitlements.KindSubscription}
	if len(startedPeriods(r.known)) > 0 {
		return facts
	}
	was, _ := periodNamed(r.known.Periods, pendingPeriod)
	at := cmp.Or(was.PurchasedAt, r.now)
	facts.Transactions = []entitlements.Transaction{{ID: pendingPeriod, ProductID: r.sub.Items[0].catalogID(),
		AppAccountToken: r.sub.Account.AccountID, SignedAt: r.stamp, PurchasedAt: at, ExpiresAt: at, Unpaid: true}}
	renewal := entitlements.Renewal{PeriodID: pendingPeriod, SignedAt: r.stamp, State: entitlements.StatePending}
	if r.sub.State == statePendingCanceled {
		renewal.State, renewal.EndedAt = entitlements.StateEnded, at
	}
	facts.Renewals = []entitlements.Renewal{renewal}
	return facts
}
