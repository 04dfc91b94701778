package entitlements

import (
	"context"
	"errors"
	"slices"
)

// Matches is what [Service.Search] found.
type Matches struct {
	// AccountIDs has the account with that id, or else the one that it was merged into, and the one with that app account token.
	AccountIDs []string
	// Purchases has those with that id, or with a transaction or one of [Facts.OtherIDs] that has it.
	Purchases []Purchase
}

// Search finds accounts and purchases by an exact account id, app account token, purchase id or transaction id,
// or by one of a purchase's [Facts.OtherIDs].
func (s *Service) Search(ctx context.Context, text string) (Matches, error) {
	if err := requireID("search text", text); err != nil {
		return Matches{}, err
	}
	var found Matches
	switch access, err := s.Access(ctx, text); {
	case err == nil:
		found.AccountIDs = append(found.AccountIDs, access.AccountID)
	case errors.Is(err, ErrUnavailable):
		return Matches{}, err
	case errors.Is(err, ErrNotFound):
		if found.AccountIDs, err = s.successors(ctx, text); err != nil {
			return Matches{}, err
		}
	}
	holder, err := s.engine.TokenHolder(ctx, text)
	if err != nil {
		return Matches{}, err
	}
	if holder != "" && !slices.Contains(found.AccountIDs, holder) {
		found.AccountIDs = append(found.AccountIDs, holder)
	}
	purchases, err := s.engine.SearchPurchases(ctx, text, defaultPage)
	if err != nil {
		return Matches{}, err
	}
	found.Purchases = each(purchases, purchaseOf)
	return found, nil
}

// successors lists the account that an id was merged into, if there is one.
func (s *Service) successors(ctx context.Context, accountID string) ([]string, error) {
	id, err := s.accountID(accountID)
	if err != nil {
		return nil, err
	}
	successor, err := s.engine.Successor(ctx, id)
	if successor == "" {
		return nil, err
	}
	return []string{successor}, nil
}

// CountPremium counts, by tier, the accounts that are [Access.Premium].
// It reads a row for each of them, so keep its answer for a while. After a change of catalog it first reads
// every account, once: a call that is cut short leaves its place for the next.
func (s *Service) CountPremium(ctx context.Context) (map[string]int, error) {
	return s.engine.CountPremium(ctx)
}
