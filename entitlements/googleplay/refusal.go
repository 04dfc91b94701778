package googleplay

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/tollgate/tollgate/entitlements"
)

// errNoSuchToken is Google's 404, which it also gives for a token that is only moments old.
var errNoSuchToken = errors.New("the API does not accept the purchase token (404)")

// refusalError is an answer other than success that blames no purchase token.
type refusalError struct {
	status int
	reason string
}

func (e *refusalError) Error() string {
	text := fmt.Sprintf("answered %d %q", e.status, e.reason)
	if e.status == http.StatusUnauthorized || e.status == http.StatusForbidden {
		text += "; check the quota, and the service account's permissions in Play Console"
	}
	return text
}

// mayPass reports whether the same call may work later, with no change to the set-up.
func (e *refusalError) mayPass() bool {
	overQuota := strings.HasSuffix(e.reason, "Exceeded") // quotaExceeded, rateLimitExceeded and the like, which may be a 403
	return overQuota || e.status >= http.StatusInternalServerError ||
		slices.Contains([]int{http.StatusRequestTimeout, http.StatusConflict, http.StatusTooManyRequests}, e.status)
}

// lacksPermission goes by the reason, since 401 and 403 also stand for a bad token, a spent quota or an API that is off.
func (e *refusalError) lacksPermission() bool {
	return e.reason == "permissionDenied" || e.reason == "userInsufficientPermission"
}

// reasonShape admits a name such as "notFound", and no free text that could quote a token.
var reasonShape = regexp.MustCompile(`^[A-Za-z]{1,60}$`)

// refused blames the token only if Google does. A bare 404 may be a proxy's, and so is worth a retry.
func (c call) refused(status int, body []byte) error {
	var answer struct {
		Error *struct{ Errors []struct{ Reason string } }
	}
	fromGoogle := json.Unmarshal(body, &answer) == nil && answer.Error != nil
	var reason string
	if fromGoogle && len(answer.Error.Errors) > 0 && reasonShape.MatchString(answer.Error.Errors[0].Reason) {
		reason = answer.Error.Errors[0].Reason
	}
	switch {
	case status == http.StatusUnauthorized || status == http.StatusForbidden || !fromGoogle || c.tokenless || reason == "applicationNotFound":
		// Nothing here is about the token, so it counts as an outage.
	case status == http.StatusGone:
		return errGone
	case slices.Contains([]string{"purchaseTokenMismatch", "purchaseTokenDoesNotMatchPackageName"}, reason):
		return fmt.Errorf("%w: Google Play says that the purchase token is not this app's", entitlements.ErrWrongApp)
	case status == http.StatusNotFound:
		return fmt.Errorf("%w: %s: %w", entitlements.ErrNotFound, c.doing, errNoSuchToken)
	case status == http.StatusBadRequest:
		return fmt.Errorf("%w: %s: Google Play does not accept the purchase token (%d)", entitlements.ErrNotFound, c.doing, status)
	}
	return c.failed(&refusalError{status, reason})
}
