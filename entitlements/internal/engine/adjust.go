package engine

import (
	"github.com/tollgate/tollgate/entitlements/internal/ledger"
	"github.com/tollgate/tollgate/entitlements/internal/lifecycle"
)

// adjust brings what an account has been given in line with an outcome.
func (t *tx) adjust(a *account, outcome lifecycle.Outcome) error {
	for _, adjustment := range outcome.Adjustments {
		if err := t.reviveLots(a, adjustment.Purchase.Issues[adjustment.Index].Lots); err != nil {
			return err
		}
		a.book.Adjust(adjustment)
	}
	for _, revaluation := range outcome.Revaluations {
		if err := t.reviveLots(a, revaluation.Purchase.Issues[revaluation.Index].Lots); err != nil {
			return err
		}
		a.book.Revalue(revaluation)
	}
	for _, resizing := range outcome.Resizings {
		a.book.Resize(resizing)
	}
	return nil
}

// passRestBack tells the purchases that p replaces, as far back as it concerns them, what became of their unused time.
// Each then tells its successor what refunds have taken from that time.
func (t *tx) passRestBack(p *purchase) error {
	if p.Replaces == "" {
		return nil
	}
	old, err := t.openPurchase(p.Sibling(p.Replaces))
	if err != nil {
		return err
	}
	if p.PassRestTo(&old.Purchase.Purchase) {
		if err := t.passRestBack(old); err != nil {
			return err
		}
	}
	p.InheritLoss(&old.Purchase.Purchase, t.catalog.Policy())
	return nil
}

// keepWindows moves an account that format 1 wrote to today's rules for billing windows, and leaves it those that are running.
func (t *tx) keepWindows(a *account) error {
	if t.trustStanding || !a.Buyer || !a.Standing.Premium || !a.book.HasBillingLimit() {
		return nil
	}
	if err := t.loadLinks(a); err != nil {
		return err
	}
	at := min(a.Standing.Until.OrNever()-1, t.now)
	standing := lifecycle.Derive(t.catalog, a.forRules(), a.purchasesForRules(), at).Standing
	if standing.Paid == nil && standing.Billing != nil && !standing.Billing.Pass {
		return nil // a subscription to its own tier has the windows that it had
	}
	a.book.Advance(at)
	a.book.KeepWindows(ledger.PlanOf(standing, t.catalog, a.CreatedAt))
	return t.derive(a, at)
}

func (a *account) purchasesForRules() []*lifecycle.Purchase {
	var purchases []*lifecycle.Purchase
	for _, p := range a.linkedPurchases() {
		purchases = append(purchases, &p.Purchase.Purchase)
	}
	return purchases
}
