package googleplay

import (
	"slices"
	"strings"
	"time"

	"github.com/tollgate/tollgate/entitlements"
)

// Google shows only a subscription's latest order. This file works out the renewals that lead up to it,
// from their numbers and from the orders that could be read. It does no I/O.

const (
	// maxMissed is ten years of weekly renewals.
	maxMissed = 520
	// gapsAskedFor is how long after the period that follows them the orders in a gap are still asked for.
	gapsAskedFor = 30 * 24 * time.Hour
)

// lastPeriod is the period that the line's next order follows. One with no id stands for the subscription's start.
func (r snapshot) lastPeriod(l purchaseLine) entitlements.Period {
	switch {
	case len(l.periods) > 0:
		return l.periods[len(l.periods)-1]
	case l.outgoing != nil:
		return periodOf(r.outgoingTime(l))
	}
	return entitlements.Period{ExpiresAt: r.sub.StartTime}
}

// ordersBefore lists the numbers that lie between the line's last period and its latest order.
func (r snapshot) ordersBefore(l purchaseLine) []orderID {
	return ordersBetween(r.lastPeriod(l), l.item.Order)
}

// ordersBetween lists the numbers that lie between a period and a later order.
func ordersBetween(last entitlements.Period, next orderID) []orderID {
	series, index := next.split()
	_, lastIndex := orderOf(last).split()
	switch {
	case last.ID == "":
		return series.between(0, index)
	case orderOf(last).sameSeries(series):
		return series.between(lastIndex+1, index)
	case strings.HasSuffix(last.ID, carriedSuffix):
		// An item that is kept has the linked token's order until it renews.
		return series.between(1, index)
	}
	return nil
}

// predates reports whether an order of another series bought time from before a period, and so is an
// earlier token's to credit.
func (r snapshot) predates(id orderID, productID string, last entitlements.Period) bool {
	start, _, known := r.orders.servicePeriod(id, productID)
	return known && !orderOf(last).sameSeries(id) && start.Before(last.PurchasedAt)
}

// missedOrders is ordersBefore, unless they are not to be credited.
func (r snapshot) missedOrders(l purchaseLine) []orderID {
	ids := r.ordersBefore(l)
	fromStart := r.lastPeriod(l).ID == ""
	if len(ids) >= maxMissed || fromStart && !r.creditable {
		return nil
	}
	return ids
}

// renewals returns the periods after the line's last, up to that of the latest order.
func (r snapshot) renewals(l purchaseLine) []entitlements.Transaction {
	last, productID := r.lastPeriod(l), l.item.ProductID
	ids := slices.DeleteFunc(r.ordersBefore(l), func(id orderID) bool {
		return !id.isFirst() && r.orders.skipped(id, productID) || r.predates(id, productID, last)
	})
	if !r.orders.conclusive && last.ID != "" && !orderOf(last).sameSeries(l.item.Order) {
		ids = nil // across tokens, a number alone proves nothing
	}
	from, step, start, end := r.estimate(l, last, len(ids)+1)
	billedFrom, billedUntil, dated := r.orders.servicePeriod(l.item.Order, productID)
	if dated && r.sub.State == stateGrace && billedUntil.After(last.ExpiresAt) {
		end = earlier(billedUntil, r.now) // the expiry is the grace period's, so only the order shows this
	}
	dated = dated && billedFrom.After(last.PurchasedAt) && billedFrom.Before(end) && !billedFrom.After(r.now)
	if dated {
		start = billedFrom
	}
	latest := r.transaction(l.item, start, end)
	latest.Renewal = true
	if len(r.missedOrders(l)) == 0 {
		return []entitlements.Transaction{latest}
	}

	var transactions []entitlements.Transaction
	for i, id := range ids {
		if r.orders.conclusive && !id.isFirst() && !r.orders.paid(id, productID) {
			continue // it leaves a gap, which a later fetch asks about
		}
		if last.ID == "" && !r.wasFor(id, l.item) {
			continue
		}
		begins := from.Add(step * time.Duration(i))
		t := r.missed(l.item, id, begins, begins.Add(step))
		if serviceStart, serviceEnd, known := r.orders.servicePeriod(id, productID); known && dated {
			t.PurchasedAt, t.ExpiresAt = serviceStart, serviceEnd
		}
		transactions = append(transactions, endingBy(t, start))
	}
	return append(transactions, latest)
}

// wasFor reports whether an order from before a token was first heard of gave an item any time.
// Where there are several items, only the order shows that.
func (r snapshot) wasFor(id orderID, item lineItem) bool {
	_, listed := r.orders.line(id, item.ProductID)
	return listed || len(r.sub.Items) == 1 || id.isFirst() && r.settlement(item).carried()
}

// missed is the period of an order that was never the latest when we looked.
func (r snapshot) missed(item lineItem, id orderID, start, end time.Time) entitlements.Transaction {
	item.Order = id
	t := r.transaction(item, start, end)
	t.SignedAt, t.Renewal = inferredSignedAt(), !id.isFirst()
	// An offer's first period may have been free, so it gets a trial's credits rather than risk too many.
	t.Trial = id.isFirst() && item.Offer.OfferID != ""
	if line, known := r.orders.line(id, item.ProductID); known {
		t.Trial = line.trial()
	}
	if id.isFirst() && r.settlement(item).carried() {
		return asCarried(t)
	}
	return t
}

// endingBy keeps a missed period before the one that follows it, which it would otherwise displace.
func endingBy(t entitlements.Transaction, next time.Time) entitlements.Transaction {
	t.PurchasedAt = earlier(t.PurchasedAt, next.Add(-time.Millisecond))
	t.ExpiresAt = earlier(t.ExpiresAt, next)
	return t
}

// gap is time between two stored periods, with the order numbers that neither has.
type gap struct {
	orders []orderID
	before entitlements.Period
	until  time.Time
}

// gaps are left by orders that could not be read, and by skipped numbers after a hold.
func (r snapshot) gaps(l purchaseLine) (gaps []gap) {
	for i := 1; i < len(l.periods); i++ {
		before, after := l.periods[i-1], l.periods[i]
		ids := ordersBetween(before, orderOf(after))
		hasRoom := after.PurchasedAt.After(before.ExpiresAt)
		if len(ids) < maxMissed && hasRoom && r.now.Sub(after.ExpiresAt) < gapsAskedFor {
			gaps = append(gaps, gap{ids, before, after.PurchasedAt})
		}
	}
	return gaps
}

// gapsFilled returns the periods in the line's gaps that have turned out to be paid for.
func (r snapshot) gapsFilled(l purchaseLine) (transactions []entitlements.Transaction) {
	for _, g := range r.gaps(l) {
		for _, id := range g.orders {
			if !r.orders.paid(id, l.item.ProductID) || r.predates(id, l.item.ProductID, g.before) {
				continue
			}
			start, end, dated := r.orders.servicePeriod(id, l.item.ProductID)
			if !dated {
				start, end = g.before.ExpiresAt, g.until
			}
			transactions = append(transactions, endingBy(r.missed(l.item, id, start, end), g.until))
		}
	}
	return transactions
}

// estimate dates count periods after last: those before the latest are a step long and begin at from.
func (r snapshot) estimate(l purchaseLine, last entitlements.Period, count int) (from time.Time, step time.Duration, start, end time.Time) {
	var usual time.Duration // the length of a period, if the last one shows it
	if last.ProductID == l.item.catalogID() && !last.Trial && !last.Unpaid {
		usual = last.ExpiresAt.Sub(last.PurchasedAt)
	}
	from, end = last.ExpiresAt, r.paidEnd(l, time.Time{})
	if !from.Before(end) {
		from = later(earlier(end, r.now), last.PurchasedAt.Add(time.Millisecond))
	}
	interrupted := l.status == entitlements.StatusBillingRetry || l.status == entitlements.StatusPaused
	start, step = fitPeriods(from, end, r.now, count, usual, interrupted)
	if r.sub.State == stateGrace && usual > 0 && end.Sub(from.Add(step*time.Duration(count-1))) > usual {
		step = min(step, usual)
		start = from.Add(step * time.Duration(count-1))
		end = start.Add(usual)
	}
	return from, step, start, end
}

// fitPeriods fits count periods between from and end. It returns the start of the last, and the length of
// each before it. usual is the length of the period that ended at from, if that is a guide.
//
// Time on hold or paused was not paid for. It is left out, or it would earn monthly credits.
func fitPeriods(from, end, now time.Time, count int, usual time.Duration, interrupted bool) (start time.Time, step time.Duration) {
	even := end.Sub(from) / time.Duration(count)
	slack := usual / 8 // more than the lengths of two months can differ
	hasGap := usual > 0 && end.Sub(from) > usual*time.Duration(count)+slack
	switch {
	case hasGap:
		start = end.Add(-usual)
	case count == 1 && interrupted && (usual == 0 || even < usual-slack):
		start = earlier(now, end)
	default:
		start = end.Add(-even)
	}
	missed := time.Duration(count - 1)
	start = later(earlier(start, now), from.Add(missed*time.Millisecond)).Truncate(time.Millisecond)
	if missed > 0 {
		step = start.Sub(from) / missed
	}
	if hasGap {
		step = min(step, usual)
	}
	return start, step.Truncate(time.Millisecond)
}
