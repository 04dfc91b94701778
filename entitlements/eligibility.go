package entitlements

import "context"

// Order is what an app asks a checkout to sell. The Shop of package httpapi takes it.
type Order struct {
	ProductID string
	// Quantity defaults to 1.
	Quantity int64
	// IdempotencyKey, unless it is empty, makes a repeat for the same account return the first checkout.
	IdempotencyKey string
}

// Eligibility is what an account has had, on any platform, of what a product offers.
type Eligibility struct {
	// HadTrial is whether it has had a free trial of anything, as a gift too, even before it was erased.
	HadTrial bool
	// PaysForTier is whether it has the product's tier by a subscription of its own, or for life.
	PaysForTier bool
	// PaysForAddon is the same for a product that is an add-on. A gift counts for neither.
	PaysForAddon bool
}

// Eligibility tells a checkout what not to sell to an account a second time.
func (s *Service) Eligibility(ctx context.Context, accountID, productID string) (Eligibility, error) {
	id, err := s.accountID(accountID)
	if err != nil {
		return Eligibility{}, err
	}
	found, err := s.engine.Eligibility(ctx, id, productID)
	return Eligibility(found), err
}
