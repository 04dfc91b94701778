package importer_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/entitlements/importer"
	"github.com/tollgate/tollgate/store/memory"
	"github.com/tollgate/tollgate/tiers"
)

// shop knows an unlock by every id but "gone".
type shop struct {
	entitlements.Provider
	name string
}

func (s shop) Platform() string { return s.name }

func (shop) Find(_ context.Context, id string) (entitlements.News, error) {
	if id == "gone" {
		return entitlements.News{}, entitlements.ErrNotFound
	}
	at := time.Now().Add(-time.Hour)
	return entitlements.News{Purchases: []entitlements.Facts{{
		PurchaseID: id, Environment: entitlements.Production, Kind: entitlements.KindOneTime,
		Transactions: []entitlements.Transaction{{ID: id, ProductID: "pro", PurchasedAt: at, SignedAt: at}},
	}}}, nil
}

func bareService(t *testing.T) *entitlements.Service {
	catalog, err := tiers.Parse("tiers.yml", []byte("meters: {minutes: {}}\ntiers: {free: {}, pro: {}}\nproducts: {pro: {tier: pro}}"))
	require.NoError(t, err)
	svc, err := entitlements.New(t.Context(), catalog, memory.New(), entitlements.Config{})
	require.NoError(t, err)
	return svc
}

func newService(t *testing.T) *entitlements.Service {
	svc := bareService(t)
	require.NoError(t, svc.Register(shop{name: "apple"}))
	return svc
}

func run(t *testing.T, svc *entitlements.Service, file io.Reader, dryRun bool) (report importer.Report, problems []string) {
	report, err := importer.Run(t.Context(), svc, file, importer.Options{DryRun: dryRun, Rate: 1000, Problem: func(p importer.Problem) {
		problems = append(problems, fmt.Sprintf("%d: %s", p.Line, p.Cause))
	}})
	require.NoError(t, err)
	return report, problems
}

func state(t *testing.T, svc *entitlements.Service, id string) string {
	status, err := svc.Status(t.Context(), id)
	if err != nil {
		return entitlements.Code(err)
	}
	return fmt.Sprint(status.Tier.Name, " ", status.Meter("minutes").Remaining)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const clean = "account_id,created_at,credits.minutes,platform,purchase_id\nzoë,2024-03-04,1250,,\nu2,,7,,\nzoë,,,apple,1\n"
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(clean, ",", "\t"))
	require.NoError(t, err)
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, err = io.WriteString(packer, clean)
	require.NoError(t, err)
	require.NoError(t, packer.Close())
	for name, text := range map[string]string{
		"clean": clean, "UTF-16 with tabs": utf16, "gzip": packed.String(), "joined to itself": clean + clean,
		"mark and CRLF":    "\uFEFF" + strings.ReplaceAll(clean, "\n", "\r\n"),
		"returns":          strings.ReplaceAll(clean, "\n", "\r"),
		"title and blanks": "Our 5\" users;;\n\n" + strings.NewReplacer(",", ";", "\n", "\n;;\n").Replace(clean),
		"headers":          strings.NewReplacer("account_id", " Account ID", "credits.minutes", "Credits. Minutes ").Replace(clean),
	} {
		svc := newService(t)
		report, problems := run(t, svc, iotest.HalfReader(strings.NewReader(text)), false)
		assert.Empty(t, problems, name)
		assert.Equal(t, 2, report.Imported, name)
		assert.Equal(t, []string{"pro 1250", "free 7"}, []string{state(t, svc, "zoë"), state(t, svc, "u2")}, name)
	}
}

func TestABadRowSkipsItsWholeAccount(t *testing.T) {
	for row, cause := range map[string]string{
		`u1,,"1,250",,`:     "thousands or decimals",
		`u1,,1.000,,`:       "thousands or decimals",
		`u1,,1,250,apple,2`: "the header has 5 cells and the row 6",
		`u1,03/04/2026,,,`:  "either way round",
		`u1,,,apple,2E+15`:  "lost digits",
		`u1,,6,,`:           "an earlier row of the account has 5",
		`u1,,,apple,gone`:   "not found",
		`u1,,,apple,1`:      `line 4 gives it to account "u2"`,
		`u1,,5",,`:          "a quote is out of place",
		"u1,,\x1b[2Jlots,,": `"\x1b[2Jlots"`,
		`u1,,,amazon,2`:     `"amazon" is not set up`,
	} {
		svc := newService(t)
		text := "Title\naccount_id,created_at,credits.minutes,platform,purchase_id\nu1,,5,,\nu2,,7,apple,1\n" + row + "\n"
		for _, dryRun := range []bool{true, false} {
			assert.Equal(t, "not_found", state(t, svc, "u2"))
			report, problems := run(t, svc, strings.NewReader(text), dryRun)
			assert.Equal(t, importer.Report{Rows: 3, RowsDone: 3, Imported: 1, Refused: 1, BalancesAdded: 1, Purchases: 1}, report, row)
			require.Len(t, problems, 1, row)
			assert.Regexp(t, "^5: ", problems[0])
			assert.Contains(t, problems[0], cause)
		}
		assert.Equal(t, []string{"not_found", "pro 7"}, []string{state(t, svc, "u1"), state(t, svc, "u2")}, row)
	}
}

func TestAFileThatCannotBeReadImportsNothing(t *testing.T) {
	for text, cause := range map[string]string{
		"":                                  "no header",
		"PK\x03\x04":                        "workbook",
		"account_id,credit.minutes\nu1,1\n": `line 1: the column "credit.minutes" is not known`,
		"account_id,credits.hours\nu1,1\n":  "a meter in the catalog",
		"account_id\nu1\n\"u2\nu3\n":        "line 3: a quote opens",
		"app_user_id;first_seen_at\nu1;1\n": "customer list",
		"account_id\nu1\n" + strings.Repeat("x", 1<<20): "line 3: a row has over 262144 bytes",
	} {
		svc := newService(t)
		_, err := importer.Run(t.Context(), svc, strings.NewReader(text), importer.Options{})
		require.ErrorContains(t, err, cause)
		assert.Equal(t, "not_found", state(t, svc, "u1"))
	}
}

func TestARunThatWasStoppedCanBeRepeated(t *testing.T) {
	svc, text := newService(t), "account_id,credits.minutes\n"
	for i := range 3000 {
		text += fmt.Sprintf("u%d,7\n", i)
	}
	ctx, stop := context.WithCancel(t.Context())
	first, err := importer.Run(ctx, svc, strings.NewReader(text), importer.Options{Progress: func(importer.Report) { stop() }})
	stop()
	require.ErrorIs(t, err, context.Canceled)
	assert.Zero(t, first.Refused)
	second, _ := run(t, svc, strings.NewReader(text), false)
	assert.Equal(t, []int{first.Imported, 3000 - first.Imported}, []int{second.Repeated, second.Imported})
	assert.Equal(t, "free 7", state(t, svc, "u0"))
}

func TestRevenueCatsExport(t *testing.T) {
	svc := newService(t)
	report, problems := run(t, svc, strings.NewReader(
		`rc_original_app_user_id,rc_last_seen_app_user_id_alias,store,store_transaction_id,original_store_transaction_id,effective_end_time,is_sandbox
$RCAnonymousID:a,ana,app_store,11,10,2023-01-01 8:27:06,False
$RCAnonymousID:b,$RCAnonymousID:c,app_store,20,20,,f
bo,bo,promotional,x,x,2999-01-01 00:00:00,false
bo,bo,app_store,30,30,,TRUE
cy,di,app_store,40,40,,false
$RCAnonymousID:a,ana,app_store,gone,gone,2023-01-01 08:27:06,false
`), false)
	assert.Equal(t, importer.Report{Rows: 6, RowsDone: 6, Imported: 3, Refused: 1, Purchases: 2, LeftOut: 1, PassedOver: 2}, report)
	assert.Regexp(t, `^4: .*gift\|6: .*both "cy" and "di"`, strings.Join(problems, "|"))
	assert.Equal(t, []string{"pro 0", "pro 0", "free 0"}, []string{state(t, svc, "ana"), state(t, svc, "$RCAnonymousID:b"), state(t, svc, "bo")})
}
