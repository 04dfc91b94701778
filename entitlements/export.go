package entitlements

import (
	"context"
	"encoding/json"
)

// Export is all that is kept about an account, fit to be encoded as JSON and handed to its user.
type Export struct {
	Status    Status          `json:"status"`
	Tier      string          `json:"tier"`
	Profile   json.RawMessage `json:"profile"`
	Purchases []Purchase      `json:"purchases"`
	// Ledger and History include those of the accounts merged into the account.
	Ledger  []Entry `json:"ledger"`
	History []Event `json:"history"`
}

// Export returns an account's personal data. It names no other account.
func (s *Service) Export(ctx context.Context, accountID string) (Export, error) {
	id, err := s.accountID(accountID)
	if err != nil {
		return Export{}, err
	}
	kept, err := s.engine.Export(ctx, id)
	status, err := statusOf(kept.Status, err)
	if err != nil {
		return Export{}, err
	}
	out := Export{
		Status: status, Tier: status.Tier.Name, Profile: kept.Profile,
		Purchases: each(kept.Purchases, purchaseOf), Ledger: each(kept.Ledger, entryOf), History: each(kept.History, eventOf),
	}
	out.hideOthers()
	return out, nil
}

func (e *Export) hideOthers() {
	hide := func(id *string) {
		if *id != e.Status.AccountID {
			*id = ""
		}
	}
	for i := range e.Purchases {
		hide(&e.Purchases[i].AccountID)
		for j := range e.Purchases[i].Periods {
			hide(&e.Purchases[i].Periods[j].AccountID)
		}
	}
}
