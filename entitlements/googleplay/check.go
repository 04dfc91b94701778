package googleplay

import (
	"context"
	"errors"
	"net/url"
)

// AccessReport is what [Provider.CheckAccess] found.
type AccessReport struct {
	// Forbidden names what the provider reads and the service account may not.
	Forbidden []string
}

// CheckAccess signs in and asks for one of the app's voided purchases, which needs the permission to view
// financial data. A missing permission is in the report, and any other failure is an error. It changes
// nothing, and so cannot show that the service account may manage orders.
func (p *Provider) CheckAccess(ctx context.Context) (AccessReport, error) {
	_, err := p.api.voided(ctx, url.Values{"maxResults": {"1"}})
	if refusal, refused := errors.AsType[*refusalError](err); refused && refusal.lacksPermission() {
		return AccessReport{Forbidden: []string{"voided purchases"}}, nil
	}
	return AccessReport{}, err
}
