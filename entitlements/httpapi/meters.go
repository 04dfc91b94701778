package httpapi

import (
	"cmp"
	"context"

	"github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/tiers"
)

type decisionAnswer struct {
	balanceAnswer
	Allowed bool         `json:"allowed"`
	Needed  tiers.Amount `json:"needed"`
}

func (a *API) check(r *request, caller Caller) (decisionAnswer, error) {
	q, err := a.askedQuantity(r)
	if err == nil {
		err = a.admit(r.Context(), caller)
	}
	if err != nil {
		return decisionAnswer{}, err
	}
	decision, err := a.svc.Check(r.Context(), caller.AccountID, r.values["meter"], q)
	return decisionAnswer{balanceOf(decision.Balance), decision.Allowed, decision.Needed}, err
}

// askedQuantity takes a query with no quantity to ask whether anything at all is left.
func (a *API) askedQuantity(r *request) (entitlements.Quantity, error) {
	query, err := r.query()
	amount, amountErr := amountIn(query, "amount")
	seconds, secondsErr := amountIn(query, "seconds")
	if err := cmp.Or(err, amountErr, secondsErr); err != nil {
		return entitlements.Quantity{}, err
	}
	if amount == nil && seconds == nil {
		meter, _ := a.svc.Catalog().Meter(r.values["meter"]) // the Service reports an unknown one
		amount = new(meter.Amount(1))
	}
	return quantityBody{Amount: amount, Seconds: seconds}.quantity()
}

func (a *API) consume(r *request, caller Caller) (receiptAnswer, error) {
	return a.spend(r, caller, a.svc.Consume)
}

func (a *API) record(r *request, caller Caller) (receiptAnswer, error) {
	return a.spend(r, caller, a.svc.RecordWhatIsLeft)
}

type spendFunc func(ctx context.Context, accountID, meter string, q entitlements.Quantity, opts ...entitlements.Option) (entitlements.Receipt, error)

func (a *API) spend(r *request, caller Caller, spend spendFunc) (receiptAnswer, error) {
	q, err := r.quantity(ignoreUnknown)
	key, keyErr := r.key(entitlements.WithDeviceKey)
	if err = cmp.Or(err, keyErr); err == nil {
		err = a.admit(r.Context(), caller)
	}
	if err != nil {
		return receiptAnswer{}, err
	}
	return receiptOf(spend(r.Context(), caller.AccountID, r.values["meter"], q, key))
}

type ledgerAnswer struct {
	Entries    []entryAnswer `json:"entries"`
	NextCursor *string       `json:"next_cursor"`
}

func (a *API) ledger(r *request, caller Caller) (ledgerAnswer, error) {
	query, err := r.query()
	page, pageErr := pageOf(query)
	merged, mergedErr := flagIn(query, "merged")
	if err = cmp.Or(err, pageErr, mergedErr); err == nil {
		err = a.admit(r.Context(), caller)
	}
	if err != nil {
		return ledgerAnswer{}, err
	}
	list := a.svc.Ledger
	if merged {
		list = a.svc.MergedLedger
	}
	entries, next, err := list(r.Context(), caller.AccountID, r.values["meter"], page)
	return ledgerAnswer{listOf(entries, entryOf), orNull(next)}, err
}
