package engine

import (
	"bytes"
	"slices"
	"time"

	"github.com/tollgate/tollgate/entitlements/internal/lifecycle"
	"github.com/tollgate/tollgate/entitlements/internal/schema"
	"github.com/tollgate/tollgate/entitlements/internal/txn"
	"github.com/tollgate/tollgate/store"
)

// save adds all that the operation changed to the commit, with the events that follow from it.
func (t *tx) save() {
	for _, a := range t.accounts {
		t.saveAccount(a)
	}
	for _, p := range t.purchases {
		t.savePurchase(p)
	}
	t.events = slices.DeleteFunc(t.events, func(e schema.Event) bool { return t.Erases(e.AccountID) })
	for _, event := range t.events {
		t.AppendEvent(event)
	}
}

func (t *tx) saveAccount(a *account) {
	if !a.ended {
		a.book.SettleDebt()
	}
	if !a.dirty && len(a.book.Lines)+len(a.book.Low) == 0 {
		return
	}
	for _, line := range a.book.Lines {
		t.AppendLine(a.id, line)
	}
	if a.ended {
		t.removeOverflow(a, nil)
		return
	}
	t.saveChargedHolds(a, a.book)
	t.markUse(a)
	t.emitStandingEvents(a)
	t.emitMeterEvents(a)
	if now := a.toVersion(); now != a.versioned {
		a.Version++
		a.versioned = now
	}
	if a.derived != nil {
		t.saveLinks(a)
		t.saveStanding(a)
	}
	for _, lot := range a.Wallet.Retire() {
		txn.Put(t.Tx, schema.RetiredLotKey(a.id, lot.ID), store.AnyRev, time.Time{}, lot)
	}
	var balances schema.Balances
	for meter := range a.catalog.Meters() {
		balances.Add(meter.Name, a.shownBalance(meter))
	}
	t.SaveAccount(store.Account{ID: a.id, Rev: a.rev, State: t.encodeState(a), Balances: balances.Encode()})
}

func (t *tx) saveLinks(a *account) {
	rules := a.forRules()
	for p, was := range a.purchaseLinks {
		kind := schema.LinkKind(p.TieTo(rules, t.catalog))
		a.Buyer = a.Buyer || kind != ""
		for _, each := range []store.Kind{store.KindHolding, store.KindPack} {
			switch key := schema.LinkKey(a.id, each, p.Key); {
			case each == kind && kind != was:
				txn.Put(t.Tx, key, store.AnyRev, time.Time{}, p.Key)
			case each != kind && (each == was || was == "" && p.rev != 0):
				t.Remove(key, store.AnyRev)
			}
		}
	}
}

func (t *tx) saveStanding(a *account) {
	if a.Serial == 0 && !a.Buyer && a.Manual == nil {
		return
	}
	a.Serial++
	a.derived.Serial = a.Serial
	// Run finds the standings that have run out by this time, and the overview counts tiers by it.
	var listed time.Time
	if a.Standing.Premium || a.Standing.Until != 0 {
		listed = time.UnixMilli(int64(a.Standing.Until.OrNever()))
	}
	txn.Put(t.Tx, schema.StandingKey(a.id), store.AnyRev, listed, a.derived)
}

func (t *tx) savePurchase(p *purchase) {
	if p.Kind == "" && p.ReplacedBy == "" {
		return // it was looked for, and nothing is known of it
	}
	body := txn.Encode(t.Tx, &p.Purchase)
	if bytes.Equal(body, schema.Unseal(p.body)) {
		return
	}
	t.Save(store.Record{Key: schema.PurchaseKey(p.Key), Rev: p.rev, Time: p.OrphanedAt().Std(), Body: schema.Seal(body)})
	t.markChanged(p)
	if askAt := p.AskAt(t.catalog.Policy(), t.now); askAt != 0 {
		txn.Put(t.Tx, schema.RenewalKey(p.Key), store.AnyRev, askAt.Std(), p.Key)
	} else if p.Kind == lifecycle.Subscription && p.rev != 0 {
		t.Remove(schema.RenewalKey(p.Key), store.AnyRev)
	}
}
