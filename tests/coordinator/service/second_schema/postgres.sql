-- Release 0.2's studies, of made-up patients. Every later release must open it: never regenerate it.
CREATE TABLE accounts (
    id integer NOT NULL,
    is_site boolean NOT NULL,
    name text NOT NULL,
    role text NOT NULL,
    created_at timestamp without time zone NOT NULL,
    last_contact timestamp without time zone,
    agent_state text,
    agent_version text
);
CREATE SEQUENCE accounts_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE accounts_id_seq OWNED BY accounts.id;
CREATE TABLE analyses (
    id integer NOT NULL,
    study_id text NOT NULL,
    key text NOT NULL,
    requests json NOT NULL,
    state text NOT NULL,
    attempts integer NOT NULL,
    created_at timestamp without time zone NOT NULL,
    lease_until timestamp without time zone,
    failure json
);
CREATE SEQUENCE analyses_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE analyses_id_seq OWNED BY analyses.id;
CREATE TABLE audit (
    id integer NOT NULL,
    at timestamp without time zone NOT NULL,
    action text NOT NULL,
    actor text,
    role text,
    study text,
    detail text,
    request_id text
);
CREATE SEQUENCE audit_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE audit_id_seq OWNED BY audit.id;
CREATE TABLE cocfed_version (
    version_num character varying(32) NOT NULL
);
CREATE TABLE invitations (
    study_id text NOT NULL,
    account_id integer NOT NULL,
    "position" integer NOT NULL,
    state text NOT NULL,
    rounds_received integer NOT NULL,
    refusal_code text,
    refusal_message text,
    pass_number integer DEFAULT 1 NOT NULL,
    reasons json,
    anchor bytea,
    can_continue boolean DEFAULT false NOT NULL
);
CREATE TABLE partitions (
    id integer NOT NULL,
    analysis_id integer NOT NULL,
    method text NOT NULL,
    document text NOT NULL
);
CREATE SEQUENCE partitions_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE partitions_id_seq OWNED BY partitions.id;
CREATE TABLE readers (
    study_id text NOT NULL,
    account_id integer NOT NULL,
    "position" integer NOT NULL
);
CREATE TABLE rounds (
    partition_id integer NOT NULL,
    "position" integer NOT NULL,
    document text NOT NULL
);
CREATE TABLE studies (
    id text NOT NULL,
    settings json NOT NULL,
    terms json NOT NULL,
    state text NOT NULL,
    created_at timestamp without time zone NOT NULL,
    failure text,
    deadline timestamp without time zone,
    finished_at timestamp without time zone,
    pass_number integer DEFAULT 1 NOT NULL
);
CREATE TABLE summaries (
    study_id text NOT NULL,
    account_id integer NOT NULL,
    n bigint NOT NULL,
    theta bytea NOT NULL,
    v bytea NOT NULL,
    q bytea NOT NULL,
    redrawn integer NOT NULL,
    replicates bytea,
    scheme text,
    pass_number integer DEFAULT 1 NOT NULL
);
CREATE TABLE tokens (
    id integer NOT NULL,
    account_id integer NOT NULL,
    sha256 text NOT NULL,
    created_at timestamp without time zone NOT NULL,
    expires_at timestamp without time zone,
    revoked_at timestamp without time zone
);
CREATE SEQUENCE tokens_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE tokens_id_seq OWNED BY tokens.id;
ALTER TABLE ONLY accounts ALTER COLUMN id SET DEFAULT nextval('accounts_id_seq'::regclass);
ALTER TABLE ONLY analyses ALTER COLUMN id SET DEFAULT nextval('analyses_id_seq'::regclass);
ALTER TABLE ONLY audit ALTER COLUMN id SET DEFAULT nextval('audit_id_seq'::regclass);
ALTER TABLE ONLY partitions ALTER COLUMN id SET DEFAULT nextval('partitions_id_seq'::regclass);
ALTER TABLE ONLY tokens ALTER COLUMN id SET DEFAULT nextval('tokens_id_seq'::regclass);
INSERT INTO accounts VALUES (1, false, 'admin', 'admin', '2026-12-21 17:54:59.809187', NULL, NULL, NULL);
INSERT INTO accounts VALUES (2, false, 'statistician', 'analyst', '2026-12-21 17:55:00.408226', NULL, NULL, NULL);
INSERT INTO accounts VALUES (3, true, 'a', 'site', '2026-12-21 17:55:00.646981', '2026-12-21 17:55:34.166389', 'sending', '0.2.0');
INSERT INTO accounts VALUES (4, true, 'b', 'site', '2026-12-21 17:55:00.987204', '2026-12-21 17:55:32.404704', 'sending', '0.2.0');
INSERT INTO accounts VALUES (5, true, 'c', 'site', '2026-12-21 17:55:01.216579', '2026-12-21 17:55:32.734475', 'idle', '0.2.0');
INSERT INTO accounts VALUES (6, true, 'few', 'site', '2026-12-21 17:55:01.43783', '2026-12-21 17:55:32.847703', 'idle', '0.2.0');
INSERT INTO analyses VALUES (1, 'a05c592a4a45', 'study-pass-1', '[]', 'complete', 1, '2026-12-21 17:55:07.570995', '2026-12-21 17:55:17.650755', NULL);
INSERT INTO analyses VALUES (2, 'a05c592a4a45', 'study-pass-2', '[]', 'complete', 1, '2026-12-21 17:55:11.737461', '2026-12-21 17:55:21.794752', NULL);
INSERT INTO analyses VALUES (3, 'a05c592a4a45', 'study-pass-3', '[]', 'complete', 1, '2026-12-21 17:55:14.442987', '2026-12-21 17:55:24.642828', NULL);
INSERT INTO analyses VALUES (4, 'a05c592a4a45', 'study', '[{"compare": null, "scale": "coefficient", "method": "best-first", "test": null, "alpha": 0.05, "start": "replicate", "plateau": null, "u": 2.0, "rounds": 2, "seed": 0}, {"compare": null, "scale": "coefficient", "method": "multi-round", "test": null, "alpha": 0.05, "start": "replicate", "plateau": null, "u": 2.0, "rounds": 2, "seed": 0}]', 'complete', 1, '2026-12-21 17:55:14.90153', '2026-12-21 17:55:25.074724', NULL);
INSERT INTO analyses VALUES (5, 'a05c592a4a45', '54493b120a2d69ad', '[{"compare": ["age"], "scale": "coefficient", "others": "common", "method": "best-first", "test": null, "alpha": 0.05, "start": "replicate", "plateau": null, "u": 2.0, "rounds": null, "seed": 0}]', 'complete', 1, '2026-12-21 17:55:17.316768', '2026-12-21 17:55:27.418476', NULL);
INSERT INTO analyses VALUES (6, 'a2f91d15fca0', 'study-pass-1', '[]', 'complete', 1, '2026-12-21 17:55:20.97296', '2026-12-21 17:55:31.072458', NULL);
INSERT INTO analyses VALUES (7, 'a2f91d15fca0', 'study-pass-2', '[]', 'complete', 1, '2026-12-21 17:55:25.011876', '2026-12-21 17:55:35.072652', NULL);
INSERT INTO analyses VALUES (8, 'a2f91d15fca0', 'study-pass-3', '[]', 'complete', 1, '2026-12-21 17:55:27.83479', '2026-12-21 17:55:37.962738', NULL);
INSERT INTO analyses VALUES (9, 'a2f91d15fca0', 'study', '[{"compare": null, "scale": "coefficient", "method": "best-first", "test": null, "alpha": 0.05, "start": "replicate", "plateau": null, "u": 2.0, "rounds": 2, "seed": 0}]', 'complete', 1, '2026-12-21 17:55:28.173064', '2026-12-21 17:55:38.25949', NULL);
INSERT INTO analyses VALUES (10, '742f601fb24f', 'study', '[{"compare": null, "scale": "coefficient", "method": "best-first", "test": null, "alpha": 0.05, "start": "replicate", "plateau": null, "u": 2.0, "rounds": 2, "seed": 0}]', 'complete', 1, '2026-12-21 17:55:32.231996', '2026-12-21 17:55:42.340786', NULL);
INSERT INTO analyses VALUES (11, '29161e3572ce', 'study-pass-1', '[]', 'complete', 1, '2026-12-21 17:55:35.250029', '2026-12-21 17:55:45.330308', NULL);
INSERT INTO audit VALUES (1, '2026-12-21 17:54:59.838768', 'account.created', NULL, NULL, NULL, 'user `admin`', NULL);
INSERT INTO audit VALUES (2, '2026-12-21 17:55:00.435899', 'account.created', 'admin', 'admin', NULL, 'analyst `statistician`', '3481f459564ca0bf');
INSERT INTO audit VALUES (3, '2026-12-21 17:55:00.659401', 'account.created', 'admin', 'admin', NULL, 'site `a`', 'dd6bf2879cc86c84');
INSERT INTO audit VALUES (4, '2026-12-21 17:55:00.989017', 'account.created', 'admin', 'admin', NULL, 'site `b`', 'ebf071490cc6260b');
INSERT INTO audit VALUES (5, '2026-12-21 17:55:01.228523', 'account.created', 'admin', 'admin', NULL, 'site `c`', 'e730200e79734954');
INSERT INTO audit VALUES (6, '2026-12-21 17:55:01.475152', 'account.created', 'admin', 'admin', NULL, 'site `few`', 'd2da483c7cbe85d1');
INSERT INTO audit VALUES (7, '2026-12-21 17:55:01.931319', 'study.launched', 'admin', 'admin', 'a05c592a4a45', 'Passes', '6e2d5bf4a45beb58');
INSERT INTO audit VALUES (8, '2026-12-21 17:55:03.29819', 'answer.summary', 'a', 'site', 'a05c592a4a45', 'site `a`', 'fac74ff488a4ed3a');
INSERT INTO audit VALUES (9, '2026-12-21 17:55:03.442519', 'answer.replicates', 'a', 'site', 'a05c592a4a45', 'site `a`, rounds 1 to 2', '6be40d6cead22360');
INSERT INTO audit VALUES (10, '2026-12-21 17:55:04.599149', 'answer.summary', 'b', 'site', 'a05c592a4a45', 'site `b`', 'fcab0400ef6056b4');
INSERT INTO audit VALUES (11, '2026-12-21 17:55:04.800135', 'answer.replicates', 'b', 'site', 'a05c592a4a45', 'site `b`, rounds 1 to 2', '73388722603a1757');
INSERT INTO audit VALUES (12, '2026-12-21 17:55:06.249337', 'answer.refusal', 'c', 'site', 'a05c592a4a45', 'site `c`, absent_level', '622a5e57f972c025');
INSERT INTO audit VALUES (13, '2026-12-21 17:55:07.564144', 'answer.refusal', 'few', 'site', 'a05c592a4a45', 'site `few`, too_few_rows', '2d0e1e19963e4943');
INSERT INTO audit VALUES (14, '2026-12-21 17:55:07.973302', 'study.pass', NULL, NULL, 'a05c592a4a45', 'pass 2, 3 sites', NULL);
INSERT INTO audit VALUES (15, '2026-12-21 17:55:09.166989', 'answer.summary', 'a', 'site', 'a05c592a4a45', 'site `a`, pass 2', '3fb0e44afa663aab');
INSERT INTO audit VALUES (16, '2026-12-21 17:55:10.234965', 'answer.summary', 'b', 'site', 'a05c592a4a45', 'site `b`, pass 2', '10f6c82cc4fa62f6');
INSERT INTO audit VALUES (17, '2026-12-21 17:55:11.663841', 'answer.summary', 'c', 'site', 'a05c592a4a45', 'site `c`, pass 2', 'c9cd234e2f280435');
INSERT INTO audit VALUES (18, '2026-12-21 17:55:12.012155', 'study.pass', NULL, NULL, 'a05c592a4a45', 'pass 3, 3 sites', NULL);
INSERT INTO audit VALUES (19, '2026-12-21 17:55:12.833953', 'answer.summary', 'a', 'site', 'a05c592a4a45', 'site `a`, pass 3', '918425cc820d7d80');
INSERT INTO audit VALUES (20, '2026-12-21 17:55:13.59304', 'answer.summary', 'b', 'site', 'a05c592a4a45', 'site `b`, pass 3', 'd4571606321802da');
INSERT INTO audit VALUES (21, '2026-12-21 17:55:14.423604', 'answer.summary', 'c', 'site', 'a05c592a4a45', 'site `c`, pass 3', '8831e844f9766b1c');
INSERT INTO audit VALUES (22, '2026-12-21 17:55:14.934367', 'study.closed', NULL, NULL, 'a05c592a4a45', 'No further pass was needed, or possible.', NULL);
INSERT INTO audit VALUES (23, '2026-12-21 17:55:16.23412', 'study.complete', NULL, NULL, 'a05c592a4a45', NULL, NULL);
INSERT INTO audit VALUES (24, '2026-12-21 17:55:17.324395', 'analysis.queued', 'admin', 'admin', 'a05c592a4a45', '54493b120a2d69ad, best-first', 'cf45bec36d2f51e1');
INSERT INTO audit VALUES (25, '2026-12-21 17:55:18.176281', 'study.launched', 'admin', 'admin', 'a2f91d15fca0', 'Survival', '6c3cf3b4a60b7405');
INSERT INTO audit VALUES (26, '2026-12-21 17:55:19.468553', 'answer.summary', 'a', 'site', 'a2f91d15fca0', 'site `a`', '9a7d38e297b0a0ea');
INSERT INTO audit VALUES (27, '2026-12-21 17:55:19.680533', 'answer.replicates', 'a', 'site', 'a2f91d15fca0', 'site `a`, rounds 1 to 2', 'f1404cee7bed5e75');
INSERT INTO audit VALUES (28, '2026-12-21 17:55:20.769551', 'answer.summary', 'b', 'site', 'a2f91d15fca0', 'site `b`', '71e065cc787534c3');
INSERT INTO audit VALUES (29, '2026-12-21 17:55:20.888027', 'answer.replicates', 'b', 'site', 'a2f91d15fca0', 'site `b`, rounds 1 to 2', '6450a7fb90f4b637');
INSERT INTO audit VALUES (30, '2026-12-21 17:55:21.368164', 'study.pass', NULL, NULL, 'a2f91d15fca0', 'pass 2, 2 sites', NULL);
INSERT INTO audit VALUES (31, '2026-12-21 17:55:23.93983', 'answer.summary', 'a', 'site', 'a2f91d15fca0', 'site `a`, pass 2', '7e87bb19a1e323ec');
INSERT INTO audit VALUES (32, '2026-12-21 17:55:24.970446', 'answer.summary', 'b', 'site', 'a2f91d15fca0', 'site `b`, pass 2', 'f88fc754c4e20290');
INSERT INTO audit VALUES (33, '2026-12-21 17:55:25.381479', 'study.pass', NULL, NULL, 'a2f91d15fca0', 'pass 3, 2 sites', NULL);
INSERT INTO audit VALUES (34, '2026-12-21 17:55:26.730902', 'answer.summary', 'a', 'site', 'a2f91d15fca0', 'site `a`, pass 3', 'b35692d447e6edab');
INSERT INTO audit VALUES (35, '2026-12-21 17:55:27.767983', 'answer.summary', 'b', 'site', 'a2f91d15fca0', 'site `b`, pass 3', '1293b37495871c4e');
INSERT INTO audit VALUES (36, '2026-12-21 17:55:28.192908', 'study.closed', NULL, NULL, 'a2f91d15fca0', 'No further pass was needed, or possible.', NULL);
INSERT INTO audit VALUES (37, '2026-12-21 17:55:28.703966', 'study.complete', NULL, NULL, 'a2f91d15fca0', NULL, NULL);
INSERT INTO audit VALUES (38, '2026-12-21 17:55:29.438391', 'study.launched', 'admin', 'admin', '742f601fb24f', 'Table 1', 'dd04998f8017d329');
INSERT INTO audit VALUES (39, '2026-12-21 17:55:30.455127', 'answer.summary', 'a', 'site', '742f601fb24f', 'site `a`', '7d854be5803ba876');
INSERT INTO audit VALUES (40, '2026-12-21 17:55:30.658971', 'answer.replicates', 'a', 'site', '742f601fb24f', 'site `a`, rounds 1 to 2', '0676fe8a752186f7');
INSERT INTO audit VALUES (41, '2026-12-21 17:55:31.978911', 'answer.summary', 'b', 'site', '742f601fb24f', 'site `b`', '99f475fd23b98b99');
INSERT INTO audit VALUES (42, '2026-12-21 17:55:32.174895', 'answer.replicates', 'b', 'site', '742f601fb24f', 'site `b`, rounds 1 to 2', '279afb6688ea12d6');
INSERT INTO audit VALUES (43, '2026-12-21 17:55:32.240515', 'study.closed', NULL, NULL, '742f601fb24f', 'Every site has answered.', NULL);
INSERT INTO audit VALUES (44, '2026-12-21 17:55:32.649678', 'study.complete', NULL, NULL, '742f601fb24f', NULL, NULL);
INSERT INTO audit VALUES (45, '2026-12-21 17:55:33.179095', 'study.launched', 'admin', 'admin', '29161e3572ce', 'Under way', '9b1fde26887a1c5c');
INSERT INTO audit VALUES (46, '2026-12-21 17:55:34.023871', 'answer.summary', 'a', 'site', '29161e3572ce', 'site `a`', 'ea7a9e32d3eaca6e');
INSERT INTO audit VALUES (47, '2026-12-21 17:55:34.107166', 'answer.replicates', 'a', 'site', '29161e3572ce', 'site `a`, rounds 1 to 2', 'fc416a3cd0f21000');
INSERT INTO audit VALUES (48, '2026-12-21 17:55:35.132015', 'answer.summary', 'admin', 'admin', '29161e3572ce', 'site `b`', 'be2101cc7ff0171b');
INSERT INTO audit VALUES (49, '2026-12-21 17:55:35.164789', 'answer.replicates', 'admin', 'admin', '29161e3572ce', 'site `b`, rounds 1 to 2', 'be2101cc7ff0171b');
INSERT INTO audit VALUES (50, '2026-12-21 17:55:35.53562', 'study.pass', NULL, NULL, '29161e3572ce', 'pass 2, 2 sites', NULL);
INSERT INTO audit VALUES (51, '2026-12-21 17:55:37.276876', 'answer.summary', 'admin', 'admin', '29161e3572ce', 'site `a`, pass 2', '3257761b92be225c');
INSERT INTO cocfed_version VALUES ('0002');
INSERT INTO invitations VALUES ('a05c592a4a45', 3, 0, 'complete', 2, NULL, NULL, 1, NULL, NULL, true);
INSERT INTO invitations VALUES ('a05c592a4a45', 4, 1, 'complete', 2, NULL, NULL, 1, NULL, NULL, true);
INSERT INTO invitations VALUES ('a05c592a4a45', 5, 2, 'refused', 0, 'absent_level', 'A declared level does not occur at the site (`sex`).', 1, '[{"code": "absent_level", "message": "A declared level does not occur at the site (`sex`)."}]', NULL, true);
INSERT INTO invitations VALUES ('a05c592a4a45', 6, 3, 'refused', 0, 'too_few_rows', 'The site has too few rows for this model.', 1, '[{"code": "too_few_rows", "message": "The site has too few rows for this model."}]', NULL, true);
INSERT INTO invitations VALUES ('a05c592a4a45', 3, 0, 'complete', 2, NULL, NULL, 2, NULL, '\x87a06b8e290b01c06db980c35be7a23f1d7eb094ae24c0bf', true);
INSERT INTO invitations VALUES ('a05c592a4a45', 4, 1, 'complete', 2, NULL, NULL, 2, NULL, '\x87a06b8e290b01c06db980c35be7a23f1d7eb094ae24c0bf', true);
INSERT INTO invitations VALUES ('a05c592a4a45', 5, 2, 'complete', 0, NULL, NULL, 2, NULL, '\x87a06b8e290b01c06db980c35be7a23f1d7eb094ae24c0bf', true);
INSERT INTO invitations VALUES ('a05c592a4a45', 3, 0, 'complete', 2, NULL, NULL, 3, NULL, '\xf31b341f13e503c07cbdf882365ba53f21dbaf809e4cb2bf', true);
INSERT INTO invitations VALUES ('a05c592a4a45', 4, 1, 'complete', 2, NULL, NULL, 3, NULL, '\xf31b341f13e503c07cbdf882365ba53f21dbaf809e4cb2bf', true);
INSERT INTO invitations VALUES ('a05c592a4a45', 5, 2, 'complete', 0, NULL, NULL, 3, NULL, '\xf31b341f13e503c07cbdf882365ba53f21dbaf809e4cb2bf', true);
INSERT INTO invitations VALUES ('a2f91d15fca0', 3, 0, 'complete', 2, NULL, NULL, 1, NULL, NULL, true);
INSERT INTO invitations VALUES ('a2f91d15fca0', 4, 1, 'complete', 2, NULL, NULL, 1, NULL, NULL, true);
INSERT INTO invitations VALUES ('a2f91d15fca0', 3, 0, 'complete', 2, NULL, NULL, 2, NULL, '\xdeef7987f550a13fbbc3e1b0782c85bf', true);
INSERT INTO invitations VALUES ('a2f91d15fca0', 4, 1, 'complete', 2, NULL, NULL, 2, NULL, '\xdeef7987f550a13fbbc3e1b0782c85bf', true);
INSERT INTO invitations VALUES ('a2f91d15fca0', 3, 0, 'complete', 2, NULL, NULL, 3, NULL, '\xb28a70910197a13fe97b15ac3cbc86bf', true);
INSERT INTO invitations VALUES ('a2f91d15fca0', 4, 1, 'complete', 2, NULL, NULL, 3, NULL, '\xb28a70910197a13fe97b15ac3cbc86bf', true);
INSERT INTO invitations VALUES ('742f601fb24f', 3, 0, 'complete', 2, NULL, NULL, 1, NULL, NULL, false);
INSERT INTO invitations VALUES ('742f601fb24f', 4, 1, 'complete', 2, NULL, NULL, 1, NULL, NULL, false);
INSERT INTO invitations VALUES ('29161e3572ce', 3, 0, 'complete', 2, NULL, NULL, 1, NULL, NULL, true);
INSERT INTO invitations VALUES ('29161e3572ce', 4, 1, 'complete', 2, NULL, NULL, 1, NULL, NULL, true);
INSERT INTO invitations VALUES ('29161e3572ce', 4, 1, 'waiting', 2, NULL, NULL, 2, NULL, '\x87a06b8e290b01c06db980c35be7a23f1d7eb094ae24c0bf', false);
INSERT INTO invitations VALUES ('29161e3572ce', 3, 0, 'complete', 2, NULL, NULL, 2, NULL, '\x87a06b8e290b01c06db980c35be7a23f1d7eb094ae24c0bf', true);
INSERT INTO partitions VALUES (1, 4, 'best-first', '{"method":"best-first","family":"logistic","terms":["Intercept","age","sex[M]"],"homogeneity":{"test":"stabilised","statistic":1.978619295522891,"p_value":0.9343371321121247,"log10_p_value":-0.029496391224114224,"degrees_of_freedom":5,"sum_p_value":0.8520954890933297,"root_p_value":0.7474697056896997},"blocks":[{"sites":["a","b","c"],"n":255,"estimate":[-2.4925959687981845,0.04179363837635658,-0.0707477763138379],"standard_error":[0.5809566599400061,0.008899680798118426,0.2995089809086039],"homogeneity":{"test":"stabilised","statistic":1.978619295522891,"p_value":0.9343371321121247,"log10_p_value":-0.029496391224114224,"degrees_of_freedom":5,"sum_p_value":0.8520954890933297,"root_p_value":0.7474697056896997},"i_squared":0.0,"level":0.05,"lower":[-3.6312500988592804,0.024350584538141776,-0.6577745919409963],"upper":[-1.353941838737089,0.059236692214571375,0.5162790393133204]}],"excluded":[{"site":"few","code":"too_few_rows","message":"The site has too few rows for this model.","reasons":[{"code":"too_few_rows","message":"The site has too few rows for this model."}]}],"sites":["a","b","c"],"heterogeneity":[{"term":"Intercept","statistic":0.8938465960327961,"degrees_of_freedom":2,"p_value":0.6395929644424947,"log10_p_value":-0.19409632216252423,"i_squared":0.0},{"term":"age","statistic":1.0271615184595886,"degrees_of_freedom":2,"p_value":0.5983491938632243,"log10_p_value":-0.22304528974518226,"i_squared":0.0},{"term":"sex[M]","statistic":0.02380838134692661,"degrees_of_freedom":1,"p_value":0.8773734749147218,"log10_p_value":-0.056815499486921044,"i_squared":0.0}],"contrasts":[],"agreement":[{"method":"multi-round","identical":true,"adjusted_rand_index":1.0,"pairs_agreeing":1.0}],"warnings":["The data of c cannot inform `sex[M]`, as where a column is constant or a level absent. They count towards the other terms."],"caveats":["A block means \"not told apart with these data\", not \"equal\".","A block''s intervals allow for the data having chosen the block; its standard errors do not.","How often two sites land together under resampling is no probability of being right."],"tree":[{"left":1,"right":2,"statistic":0.7566668196727458,"p_value":0.6850020761583704,"log10_p_value":-0.1643081122115782},{"left":0,"right":3,"statistic":1.221952475845286,"p_value":0.7477441592394884,"log10_p_value":-0.1262469706336114}],"frequencies":[[1.0,1.0,1.0],[1.0,1.0,1.0],[1.0,1.0,1.0]],"settings":{"test":"stabilised","alpha":0.05,"compare":null,"scale":"coefficient","others":"free","rounds":2,"seed":0,"start":null,"plateau":null,"u":null,"gaussian_sites":["a","b","c"]},"version":"0.2.0","passes":3,"converged":true,"participation":[{"site":"a","first_pass":1,"last_pass":3,"stopped":null,"uninformed":[]},{"site":"b","first_pass":1,"last_pass":3,"stopped":null,"uninformed":[]},{"site":"c","first_pass":2,"last_pass":3,"stopped":null,"uninformed":["sex[M]"]}],"others_common":null,"shape":"one","random_effects":{"terms":["Intercept","age","sex[M]"],"mean":[-2.4991710993745224,0.04191580764951304,-0.07016758088288573],"standard_error":[0.582680433150951,0.008927857495245477,0.29836204691110546],"between":[[4.747093228103721e-16,-1.404724157310168e-17,1.0898588274864333e-15],[-1.404724157310168e-17,4.2393362022627517e-19,-3.47590596966501e-17],[1.0898588274864333e-15,-3.47590596966501e-17,3.432032574426035e-15]],"tau":[2.1787825105098766e-8,6.51101850885309e-10,5.858355208098972e-8],"prediction_lower":[-9.902827978753464,-0.0715233775404681,-3.861216834439624],"prediction_upper":[4.904485780004419,0.15535499283949417,3.720881672673852],"sites":{"a":[-2.4991710993745215,0.04191580764951302,-0.07016758088288455],"b":[-2.499171099374523,0.04191580764951306,-0.07016758088288724],"c":[-2.499171099374522,0.04191580764951303,-0.07016758088288542]}},"overall":[{"term":"Intercept","estimate":-2.480734092319836,"standard_error":0.5846449895533655,"tau":8.353188485167521e-9,"prediction_lower":-9.909353027563615,"prediction_upper":4.9478848429239415,"p_value":0.6395929644424947,"i_squared":0.0,"differs":false},{"term":"age","estimate":0.04191740553537753,"standard_error":0.008937792803435372,"tau":5.8050031453171785e-11,"prediction_lower":-0.0716480197145811,"prediction_upper":0.15548283078533615,"p_value":0.5983491938632243,"i_squared":0.0,"differs":false},{"term":"sex[M]","estimate":-0.09895926226019158,"standard_error":0.334372089441314,"tau":3.051377929201966e-15,"prediction_lower":-4.347559488764045,"prediction_upper":4.149640964243661,"p_value":0.8773734749147218,"i_squared":0.0,"differs":false}],"baseline":{"patient":{"age":63.27039939535443,"sex[M]":0.27275072981025444},"overall":{"term":"Intercept","estimate":0.18142045515526348,"standard_error":0.16799633013114693,"tau":2.1933633201223283e-14,"prediction_lower":-1.953175310417083,"prediction_upper":2.31601622072761,"p_value":0.38972982752716434,"i_squared":0.0,"differs":false},"blocks":[{"estimate":0.13240771583685737,"lower":-0.12550194795189343,"upper":0.3903173796256081}],"sites":{"a":0.18142045515526348,"b":0.18142045515526348}},"effects":{"test":"stabilised","statistic":1.0540874016205426,"p_value":0.7881674954838069,"log10_p_value":-0.1033814796748091,"degrees_of_freedom":3}}');
INSERT INTO partitions VALUES (2, 4, 'multi-round', '{"method":"multi-round","family":"logistic","terms":["Intercept","age","sex[M]"],"homogeneity":{"test":"cochran","statistic":3736.151998911948,"p_value":0.3427507764508192,"log10_p_value":-0.4650215527078901,"degrees_of_freedom":null},"blocks":[{"sites":["a","b"],"n":171,"estimate":[-2.130450356158744,0.03692137490758075,-0.1261194444677908],"standard_error":[0.6999275393830795,0.010618050194089878,0.3272981380685626],"homogeneity":{"test":"cochran","statistic":3736.151998911948,"p_value":0.3427507764508192,"log10_p_value":-0.4650215527078901,"degrees_of_freedom":null},"i_squared":0.0,"level":null,"lower":[-3.5022831251373203,0.016110378941126057,-0.7676120072891917],"upper":[-0.7586175871801679,0.057732370874035446,0.51537311835361]}],"excluded":[{"site":"c","code":"absent_level","message":"A declared level does not occur at the site (`sex`).","reasons":[{"code":"absent_level","message":"A declared level does not occur at the site (`sex`)."}]},{"site":"few","code":"too_few_rows","message":"The site has too few rows for this model.","reasons":[{"code":"too_few_rows","message":"The site has too few rows for this model."}]}],"sites":["a","b"],"heterogeneity":[{"term":"Intercept","statistic":0.20829913265045602,"degrees_of_freedom":1,"p_value":0.6481038050625796,"log10_p_value":-0.1883554287662124,"i_squared":0.0},{"term":"age","statistic":0.506163450537138,"degrees_of_freedom":1,"p_value":0.47680440210723596,"log10_p_value":-0.32165974361585714,"i_squared":0.0},{"term":"sex[M]","statistic":0.023963063671941145,"degrees_of_freedom":1,"p_value":0.8769789309309526,"log10_p_value":-0.05701084026034484,"i_squared":0.0}],"contrasts":[],"agreement":[{"method":"best-first","identical":true,"adjusted_rand_index":1.0,"pairs_agreeing":1.0}],"warnings":["1 of 2 sites has fewer than about 10 events for each term: b. Pooled estimates from such fits can be biased, with intervals too narrow, and the tests assume large sites. To mend that, set `passes` to 5."],"caveats":["A block means \"not told apart with these data\", not \"equal\".","A block''s intervals allow for the data having chosen the block; its standard errors do not."],"tree":null,"frequencies":null,"settings":{"test":"cochran","alpha":0.05,"compare":null,"scale":"coefficient","others":"free","rounds":2,"seed":0,"start":"replicate","plateau":null,"u":null,"gaussian_sites":[]},"version":"0.2.0","passes":1,"converged":null,"participation":[],"others_common":null,"shape":"one","random_effects":{"terms":["Intercept","age","sex[M]"],"mean":[-2.125698341174319,0.03685798612287001,-0.12309663676342525],"standard_error":[0.7144591549205839,0.01113507318010445,0.3298989206041304],"between":[[0.040389871217013866,-0.0009523322898459866,0.006602505480979248],[-0.0009523322898459866,0.000022454560090334262,-0.00015567712829876452],[0.006602505480979248,-0.00015567712829876452,0.0010793071954138345]],"tau":[0.20097231455355702,0.004738624282461553,0.03285281107323747],"prediction_lower":[-11.556080132965768,-0.11690515961510306,-4.335593586690826],"prediction_upper":[7.30468345061713,0.19062113186084306,4.089400313163975],"sites":{"a":[-2.0629918294106724,0.035379461083380095,-0.11284604484180101],"b":[-2.1884048529379654,0.03833651116235992,-0.1333472286850495]}},"overall":[{"term":"Intercept","estimate":-2.1549303387697347,"standard_error":0.7011414215465795,"tau":1.313242955436546e-15,"prediction_lower":-11.063776789953142,"prediction_upper":6.753916112413673,"p_value":0.6480433151387623,"i_squared":0.0,"differs":false},{"term":"age","estimate":0.03738327469658961,"standard_error":0.010649572241987922,"tau":4.4011844993567246e-14,"prediction_lower":-0.09793237056279189,"prediction_upper":0.17269891995597111,"p_value":0.4770154471951278,"i_squared":0.0,"differs":false},{"term":"sex[M]","estimate":-0.09802376240465213,"standard_error":0.33349517420831926,"tau":2.7817734050387603e-15,"prediction_lower":-4.335481724421802,"prediction_upper":4.139434199612499,"p_value":0.8762289909389805,"i_squared":0.0,"differs":false}],"baseline":{"patient":{"age":63.132058576515966,"sex[M]":0.41022237270413825},"overall":{"term":"Intercept","estimate":0.14773547925712335,"standard_error":0.16303098229537777,"tau":5.14579542070662e-16,"prediction_lower":-1.9237695601276186,"prediction_upper":2.219240518641865,"p_value":0.40764920145733574,"i_squared":0.0,"differs":false},"blocks":[{"estimate":0.14873502947844564,"lower":-0.16532869816144619,"upper":0.4627987571183374}],"sites":{"a":0.14773547925712335,"b":0.14773547925712335}},"effects":{"test":"stabilised","statistic":0.5289174667984795,"p_value":0.767621325336746,"log10_p_value":-0.11485296860641299,"degrees_of_freedom":2}}');
INSERT INTO partitions VALUES (3, 5, 'best-first', '{"method":"best-first","family":"logistic","terms":["Intercept","age","sex[M]"],"homogeneity":{"test":"stabilised","statistic":1.0248046079479307,"p_value":0.5990547372595629,"log10_p_value":-0.22253349313040582,"degrees_of_freedom":2},"blocks":[{"sites":["a","b","c"],"n":255,"estimate":[-2.473027082942153,0.04146081651632537,-0.06127868789040261],"standard_error":[0.5837124748825878,0.00892093792930428,0.336159653265634],"homogeneity":{"test":"stabilised","statistic":1.0248046079479307,"p_value":0.5990547372595629,"log10_p_value":-0.22253349313040582,"degrees_of_freedom":2},"i_squared":0.0,"level":0.05,"lower":[-3.617082511038766,0.02397609946657165,-0.7201395013465177],"upper":[-1.3289716548455397,0.05894553356607908,0.5975821255657124]}],"excluded":[{"site":"few","code":"too_few_rows","message":"The site has too few rows for this model.","reasons":[{"code":"too_few_rows","message":"The site has too few rows for this model."}]}],"sites":["a","b","c"],"heterogeneity":[{"term":"Intercept","statistic":0.8938465960327961,"degrees_of_freedom":2,"p_value":0.6395929644424947,"log10_p_value":-0.19409632216252423,"i_squared":0.0},{"term":"age","statistic":1.0248046079479307,"degrees_of_freedom":2,"p_value":0.5990547372595629,"log10_p_value":-0.22253349313040582,"i_squared":0.0},{"term":"sex[M]","statistic":0.02380838134692661,"degrees_of_freedom":1,"p_value":0.8773734749147218,"log10_p_value":-0.056815499486921044,"i_squared":0.0}],"contrasts":[],"agreement":[],"warnings":["The data of c cannot inform `sex[M]`, as where a column is constant or a level absent. They count towards the other terms."],"caveats":["A block means \"not told apart with these data\", not \"equal\".","A block''s intervals allow for the data having chosen the block; its standard errors do not.","How often two sites land together under resampling is no probability of being right."],"tree":[{"left":0,"right":2,"statistic":0.08653440100110031,"p_value":0.7686300657505777,"log10_p_value":-0.1142826316668948},{"left":3,"right":1,"statistic":0.9382702069468304,"p_value":0.3327230975427118,"log10_p_value":-0.47791704948537667}],"frequencies":[[1.0,1.0,1.0],[1.0,1.0,1.0],[1.0,1.0,1.0]],"settings":{"test":"stabilised","alpha":0.05,"compare":["age"],"scale":"coefficient","others":"common","rounds":100,"seed":0,"start":null,"plateau":null,"u":null,"gaussian_sites":["a","b","c"]},"version":"0.2.0","passes":3,"converged":true,"participation":[{"site":"a","first_pass":1,"last_pass":3,"stopped":null,"uninformed":[]},{"site":"b","first_pass":1,"last_pass":3,"stopped":null,"uninformed":[]},{"site":"c","first_pass":2,"last_pass":3,"stopped":null,"uninformed":["sex[M]"]}],"others_common":{"test":"stabilised","statistic":0.9565914979629839,"p_value":0.8117538577526345,"log10_p_value":-0.09057563877008452,"degrees_of_freedom":3},"shape":"one","random_effects":{"terms":["age"],"mean":[0.04147650127555903],"standard_error":[0.0089211893582624],"between":[[1.5060287006274707e-27]],"tau":[3.880758560677887e-14],"prediction_lower":[-0.07187795720070596],"prediction_upper":[0.15483095975182404],"sites":{"a":[0.04147650127555903],"b":[0.04147650127555903],"c":[0.04147650127555903]}},"overall":[{"term":"Intercept","estimate":-2.473027082942153,"standard_error":0.5837124748825878,"tau":null,"prediction_lower":null,"prediction_upper":null,"p_value":null,"i_squared":null,"differs":false},{"term":"age","estimate":0.04147650127555903,"standard_error":0.0089211893582624,"tau":3.8807585603798504e-14,"prediction_lower":-0.07187795720070596,"prediction_upper":0.15483095975182404,"p_value":0.5990547372595629,"i_squared":0.0,"differs":false},{"term":"sex[M]","estimate":-0.06127868789040261,"standard_error":0.336159653265634,"tau":null,"prediction_lower":null,"prediction_upper":null,"p_value":null,"i_squared":null,"differs":false}],"baseline":null,"effects":{"test":"stabilised","statistic":1.0248046079479307,"p_value":0.5990547372595629,"log10_p_value":-0.22253349313040582,"degrees_of_freedom":2}}');
INSERT INTO partitions VALUES (4, 9, 'best-first', '{"method":"best-first","family":"cox","terms":["rcs(age)[1]","rcs(age)[2]"],"homogeneity":{"test":"stabilised","statistic":1.570527708426697,"p_value":0.45599936855644463,"log10_p_value":-0.3410357587229369,"degrees_of_freedom":2},"blocks":[{"sites":["a","b"],"n":200,"estimate":[0.034355003555986044,-0.011101180242528874],"standard_error":[0.01662230966636102,0.01835464619234462],"homogeneity":{"test":"stabilised","statistic":1.570527708426697,"p_value":0.45599936855644463,"log10_p_value":-0.3410357587229369,"degrees_of_freedom":2},"i_squared":0.0,"level":0.05,"lower":[0.0017758752700464328,-0.047075625728499576],"upper":[0.06693413184192565,0.02487326524344182]}],"excluded":[],"sites":["a","b"],"heterogeneity":[{"term":"rcs(age)[1]","statistic":0.00012446652091665828,"degrees_of_freedom":1,"p_value":0.9910986202854619,"log10_p_value":-0.003883128446333786,"i_squared":0.0},{"term":"rcs(age)[2]","statistic":0.19869621872352855,"degrees_of_freedom":1,"p_value":0.6557752851593556,"log10_p_value":-0.18324495503654184,"i_squared":0.0}],"contrasts":[],"agreement":[],"warnings":[],"caveats":["A block means \"not told apart with these data\", not \"equal\".","A block''s intervals allow for the data having chosen the block; its standard errors do not.","How often two sites land together under resampling is no probability of being right."],"tree":[{"left":0,"right":1,"statistic":1.570527708426697,"p_value":0.45599936855644463,"log10_p_value":-0.3410357587229369}],"frequencies":[[1.0,1.0],[1.0,1.0]],"settings":{"test":"stabilised","alpha":0.05,"compare":null,"scale":"coefficient","others":"free","rounds":2,"seed":0,"start":null,"plateau":null,"u":null,"gaussian_sites":["a","b"]},"version":"0.2.0","passes":3,"converged":true,"participation":[{"site":"a","first_pass":1,"last_pass":3,"stopped":null,"uninformed":[]},{"site":"b","first_pass":1,"last_pass":3,"stopped":null,"uninformed":[]}],"others_common":null,"shape":"one","random_effects":{"terms":["rcs(age)[1]","rcs(age)[2]"],"mean":[0.03378215323202266,-0.01088425209099032],"standard_error":[0.016741572186648748,0.019065536436671113],"between":[[2.5822971940199987e-8,1.127193264865246e-6],[1.127193264865246e-6,0.00004920288258465477]],"tau":[0.00016069527665802747,0.007014476643674478],"prediction_lower":[-0.17894948966895713,-0.2690102812998728],"prediction_upper":[0.24651379613300245,0.2472417771178922],"sites":{"a":[0.03371366693526118,-0.013873733418858166],"b":[0.03385063952878415,-0.007894770763122474]}},"overall":[{"term":"rcs(age)[1]","estimate":0.03224020965081287,"standard_error":0.016812051771568904,"tau":1.7852355153342361e-16,"prediction_lower":-0.1813771621939101,"prediction_upper":0.24585758149553583,"p_value":0.9910986202854619,"i_squared":0.0,"differs":false},{"term":"rcs(age)[2]","estimate":-0.009673989622968277,"standard_error":0.01845641748947958,"tau":4.186953724518194e-17,"prediction_lower":-0.24418500894061118,"prediction_upper":0.22483702969467462,"p_value":0.6557752851593556,"i_squared":0.0,"differs":false}],"baseline":null,"effects":{"test":"stabilised","statistic":1.570527708426697,"p_value":0.45599936855644463,"log10_p_value":-0.3410357587229369,"degrees_of_freedom":2}}');
INSERT INTO partitions VALUES (5, 10, 'best-first', '{"method":"best-first","family":"mean","terms":["age","sex[F]","sex[M]"],"homogeneity":{"test":"stabilised","statistic":5.630538924786734,"p_value":0.05988857884587142,"log10_p_value":-1.2226559925881735,"degrees_of_freedom":2},"blocks":[{"sites":["a","b"],"n":200,"estimate":[59.955,0.5800000000000001,0.42000000000000004],"standard_error":[1.22934403240102,0.034438350715445154,0.03443835071544514],"homogeneity":{"test":"stabilised","statistic":5.630538924786734,"p_value":0.05988857884587142,"log10_p_value":-1.2226559925881735,"degrees_of_freedom":2},"i_squared":0.6447942147783388,"level":0.05,"lower":[57.545529971884754,0.5125020729107683,0.35250207291076835],"upper":[62.364470028115235,0.6474979270892318,0.48749792708923173]}],"excluded":[],"sites":["a","b"],"heterogeneity":[{"term":"age","statistic":0.18237769900384462,"degrees_of_freedom":1,"p_value":0.6693377963726252,"log10_p_value":-0.17435465042963647,"i_squared":0.0},{"term":"sex[F]","statistic":5.396290050590215,"degrees_of_freedom":1,"p_value":0.020179602807983466,"log10_p_value":-1.6950873861664348,"i_squared":0.8146874999999999},{"term":"sex[M]","statistic":5.396290050590214,"degrees_of_freedom":1,"p_value":0.020179602807983504,"log10_p_value":-1.6950873861664342,"i_squared":0.8146874999999998}],"contrasts":[],"agreement":[],"warnings":[],"caveats":["A block means \"not told apart with these data\", not \"equal\".","A block''s intervals allow for the data having chosen the block; its standard errors do not.","How often two sites land together under resampling is no probability of being right."],"tree":[{"left":0,"right":1,"statistic":5.630538924786735,"p_value":0.05988857884587139,"log10_p_value":-1.2226559925881737}],"frequencies":[[1.0,1.0],[1.0,1.0]],"settings":{"test":"stabilised","alpha":0.05,"compare":null,"scale":"coefficient","others":"free","rounds":2,"seed":0,"start":null,"plateau":null,"u":null,"gaussian_sites":[]},"version":"0.2.0","passes":1,"converged":null,"participation":[],"others_common":null,"shape":"one","random_effects":{"terms":["age","sex[F]"],"mean":[59.96395750657092,0.5799232256557518],"standard_error":[1.316982807874187,0.08031228714516594],"between":[[0.45334640646888047,-0.06908135717629732],[-0.06908135717629732,0.010526682998306176]],"tau":[0.6733100374039291,0.10259962474739455],"prediction_lower":[41.16998109136231,-1.0756297427527663],"prediction_upper":[78.75793392177954,2.23547619406427],"sites":{"a":[60.39571598812253,0.5141314570382813],"b":[59.53219902501932,0.6457149942732223]}},"overall":[],"baseline":null,"effects":null}');
INSERT INTO readers VALUES ('a05c592a4a45', 2, 0);
INSERT INTO readers VALUES ('a2f91d15fca0', 2, 0);
INSERT INTO readers VALUES ('742f601fb24f', 2, 0);
INSERT INTO readers VALUES ('29161e3572ce', 2, 0);
INSERT INTO rounds VALUES (1, 0, '{"round":1,"replicate":null,"global_test":{"test":"stabilised","statistic":1.978619295522891,"p_value":0.9343371321121247,"log10_p_value":-0.029496391224114224,"degrees_of_freedom":5,"sum_p_value":0.8520954890933297,"root_p_value":0.7474697056896997},"merges":[{"a":["b"],"b":["c"],"statistic":0.7566668196727458,"p_value":0.6850020761583704,"log10_p_value":-0.1643081122115782},{"a":["a"],"b":["b","c"],"statistic":1.221952475845286,"p_value":0.7477441592394884,"log10_p_value":-0.1262469706336114}],"moves":[],"blocks":[["a","b","c"]]}');
INSERT INTO rounds VALUES (2, 0, '{"round":1,"replicate":1,"global_test":{"test":"cochran","statistic":8218.281779245308,"p_value":0.1572704823789587,"log10_p_value":-0.8033527811457751,"degrees_of_freedom":null},"merges":[],"moves":[],"blocks":[["a","b"]]}');
INSERT INTO rounds VALUES (2, 1, '{"round":2,"replicate":2,"global_test":null,"merges":[],"moves":[],"blocks":[["a","b"]]}');
INSERT INTO rounds VALUES (3, 0, '{"round":1,"replicate":null,"global_test":{"test":"stabilised","statistic":1.0248046079479307,"p_value":0.5990547372595629,"log10_p_value":-0.22253349313040582,"degrees_of_freedom":2},"merges":[{"a":["a"],"b":["c"],"statistic":0.08653440100110031,"p_value":0.7686300657505777,"log10_p_value":-0.1142826316668948},{"a":["a","c"],"b":["b"],"statistic":0.9382702069468304,"p_value":0.3327230975427118,"log10_p_value":-0.47791704948537667}],"moves":[],"blocks":[["a","b","c"]]}');
INSERT INTO rounds VALUES (4, 0, '{"round":1,"replicate":null,"global_test":{"test":"stabilised","statistic":1.570527708426697,"p_value":0.45599936855644463,"log10_p_value":-0.3410357587229369,"degrees_of_freedom":2},"merges":[{"a":["a"],"b":["b"],"statistic":1.570527708426697,"p_value":0.45599936855644463,"log10_p_value":-0.3410357587229369}],"moves":[],"blocks":[["a","b"]]}');
INSERT INTO rounds VALUES (5, 0, '{"round":1,"replicate":null,"global_test":{"test":"stabilised","statistic":5.630538924786734,"p_value":0.05988857884587142,"log10_p_value":-1.2226559925881735,"degrees_of_freedom":2},"merges":[{"a":["a"],"b":["b"],"statistic":5.630538924786735,"p_value":0.05988857884587139,"log10_p_value":-1.2226559925881737}],"moves":[],"blocks":[["a","b"]]}');
INSERT INTO studies VALUES ('a05c592a4a45', '{"name": "Passes", "model": {"family": "logistic", "formula": "died ~ age + sex", "levels": {"sex": ["F", "M"]}, "loss": null, "delta": null, "tau": null, "kernel": null, "where": "age >= 40"}, "dataset": null, "rounds": 2, "bootstrap": "nonparametric", "methods": ["best-first", "multi-round"], "alpha": 0.05, "compare": null, "min_sites": 2, "seed": 0, "passes": 5, "purpose": "To be opened later", "contact": "The study office", "ethics": "None needed"}', '["Intercept", "age", "sex[M]"]', 'complete', '2026-12-21 17:55:01.739559', NULL, NULL, '2026-12-21 17:55:16.23339', 3);
INSERT INTO studies VALUES ('a2f91d15fca0', '{"name": "Survival", "model": {"family": "cox", "formula": "Surv(days, died) ~ rcs(age, 45, 60, 75)", "levels": {}, "loss": null, "delta": null, "tau": null, "kernel": null, "ties": "efron"}, "dataset": null, "rounds": 2, "bootstrap": "nonparametric", "methods": ["best-first"], "alpha": 0.05, "compare": null, "min_sites": 2, "seed": 0, "passes": 5}', '["rcs(age)[1]", "rcs(age)[2]"]', 'complete', '2026-12-21 17:55:18.13904', NULL, NULL, '2026-12-21 17:55:28.703256', 3);
INSERT INTO studies VALUES ('742f601fb24f', '{"name": "Table 1", "model": {"family": "mean", "formula": "~ age + sex", "levels": {"sex": ["F", "M"]}, "loss": null, "delta": null, "tau": null, "kernel": null}, "dataset": null, "rounds": 2, "bootstrap": "nonparametric", "methods": ["best-first"], "alpha": 0.05, "compare": null, "min_sites": 2, "seed": 0}', '["age", "sex[F]", "sex[M]"]', 'complete', '2026-12-21 17:55:29.378041', NULL, NULL, '2026-12-21 17:55:32.648944', 1);
INSERT INTO studies VALUES ('29161e3572ce', '{"name": "Under way", "model": {"family": "logistic", "formula": "died ~ age + sex", "levels": {"sex": ["F", "M"]}, "loss": null, "delta": null, "tau": null, "kernel": null, "where": "age >= 40"}, "dataset": null, "rounds": 2, "bootstrap": "nonparametric", "methods": ["best-first"], "alpha": 0.05, "compare": null, "min_sites": 2, "seed": 0, "passes": 5}', '["Intercept", "age", "sex[M]"]', 'collecting', '2026-12-21 17:55:33.11942', NULL, NULL, NULL, 2);
INSERT INTO summaries VALUES ('a05c592a4a45', 3, 88, '\xda1f2510cfc0fcbf82c7c26de1ee9d3ff8d7b72140a0abbf', '\xcd687439d7bcce3f07b61adf7aa72e40079461c2654abd3f07b61adf7aa72e4091a722a6eef18f408054fba5c0f81c40079461c2654abd3f8054fba5c0f81c40079461c2654abd3f', '\xa7e7c51dc7c0ce3f019321b32bdd2e40ffd3d0be4933bc3f019321b32bdd2e4001470167e32490405d27d383162c1c40ffd3d0be4933bc3f5d27d383162c1c40ffd3d0be4933bc3f', 0, '\x3ca42dec893cf1bf181b4f26d374873f9321503d37aad73f4e53f80fcc0a01c0632d268976a4a13f98fdfcc323e3cebf', 'nonparametric', 1);
INSERT INTO summaries VALUES ('a05c592a4a45', 4, 83, '\x115a51828a8703c042daf96b0cbea63f51a57ae14662c4bf', '\xa51552907e92cb3feccb9e6a46d82a4005a78ba9db4db23feccb9e6a46d82a40ecfbf6d4e9dd8b40678110de3760124005a78ba9db4db23f678110de3760124005a78ba9db4db23f', '\xbeafca701ca8cb3f6f46bb2d54ca2a40cd92cba3e824b53f6f46bb2d54ca2a40ada2c51e9d998b4082732a0ac03f1540cd92cba3e824b53f82732a0ac03f1540cd92cba3e824b53f', 0, '\x1d891c982febfcbf6aca82adf89ca03f3e56eabee5e7b4bfe7da05e9cc4e05c055e3100f72cba73f3510c9b74846e73f', 'nonparametric', 1);
INSERT INTO summaries VALUES ('a05c592a4a45', 3, 88, '\x73a98076d16dfcbf8ccc6099c4869d3fd079b6f0dd56aabf', '\xc0947b406fddcd3f89977a4eac942d4031ea75cd9190bc3f89977a4eac942d4056295d4db0998e40aa43df4fa81f1c4031ea75cd9190bc3faa43df4fa81f1c4031ea75cd9190bc3f', '\xb185262698efce3fd17d9094c1252f4020877baad50abc3fd17d9094c1252f408442adf9a456904021b51582c30f1c4020877baad50abc3f21b51582c30f1c4020877baad50abc3f', 0, NULL, NULL, 2);
INSERT INTO summaries VALUES ('a05c592a4a45', 4, 83, '\x26df4426ca5003c02f30b95dd376a63f9127b0cabb32c4bf', '\xd89592041f07cd3ffe5f71ad95b52c40775cd96a455cb33ffe5f71ad95b52c4072048d8230458e400b560fcc43bb1340775cd96a455cb33f0b560fcc43bb1340775cd96a455cb33f', '\x6ff6258f1fd3cb3fdd63550318052b4063de8e33dedbb43fdd63550318052b40d6fe6509deea8b40efdde49eb0e9144063de8e33dedbb43fefdde49eb0e9144063de8e33dedbb43f', 0, NULL, NULL, 2);
INSERT INTO summaries VALUES ('a05c592a4a45', 5, 84, '\x433bf591282f09c0ca542946e622aa3f1d7eb094ae24c0bf', '\x4bb1ad279d7dcd3f6ceb5090c3062d4000000000000000006ceb5090c3062d4042e9f9e6010e8e400000000000000000000000000000000000000000000000000000000000000000', '\x55ac737cf44dcc3f0ee572493a092c4000000000000000000ee572493a092c40f2494173a0298d400000000000000000000000000000000000000000000000000000000000000000', 0, NULL, NULL, 2);
INSERT INTO summaries VALUES ('a05c592a4a45', 3, 88, '\x2c72e57ef822fcbf2a2e54f653389d3fd569821c1800abbf', '\x248b5585e977cd3fd9818045ec302d40c6691fcee514bc3fd9818045ec302d404f9a0a263b2e8e40bce5667af2a01b40c6691fcee514bc3fbce5667af2a01b40c6691fcee514bc3f', '\xc42b3b2aad03cf3ff4dccb24ed3e2f40163d1182aaffbb3ff4dccb24ed3e2f40ae13d9e88c659040e411ec3d27121c40163d1182aaffbb3fe411ec3d27121c40163d1182aaffbb3f', 0, NULL, NULL, 3);
INSERT INTO summaries VALUES ('a05c592a4a45', 4, 83, '\x08a9f1d5995a03c0432c4c987c86a63fca8b6829b109c4bf', '\x6a38ccf2f76ccc3fe69d9dcdfc202c4048f9a319f1d4b23fe69d9dcdfc202c401d362228a7a58d40b4e97728bb28134048f9a319f1d4b23fb4e97728bb28134048f9a319f1d4b23f', '\xd9af39292bdacb3f891396a9b4072b40aa368cc2bb13b53f891396a9b4072b40fe10758eb1e68b40a1df4316ca161540aa368cc2bb13b53fa1df4316ca161540aa368cc2bb13b53f', 0, NULL, NULL, 3);
INSERT INTO summaries VALUES ('a05c592a4a45', 5, 84, '\xa4eba90b0f6609c0d8a9c9f5b255aa3f21dbaf809e4cb2bf', '\x9168eb460115cd3fba43231e83a92c400000000000000000ba43231e83a92c4035f0326fd6b08d400000000000000000000000000000000000000000000000000000000000000000', '\xfa0926547a11cc3f29bf118d65dd2b40000000000000000029bf118d65dd2b40e37e189797098d400000000000000000000000000000000000000000000000000000000000000000', 0, NULL, NULL, 3);
INSERT INTO summaries VALUES ('a2f91d15fca0', 3, 100, '\xc1bc7f37add3a03fcf51890a53ac93bf', '\xddf91000c41f5c404a9d846e3baa57404c9d846e3baa574063d596e0edb25740', '\x7ae9c9b552ea5a4064b8876fdb5c564065b8876fdb5c5640b3c5b1d8e32d5640', 0, '\x8d0e26137234b23ff0aa31f2de25acbf0c30ff020f46a83f9702edb31160a1bf', 'nonparametric', 1);
INSERT INTO summaries VALUES ('a2f91d15fca0', 4, 100, '\x7a0d7cd9f5b8a03f05691b7860bf60bf', '\xc362706ee0f66340a6d08ef4f8116140a6d08ef4f8116140b64bce16436d6040', '\x73866535c31e6440df2b4ecc14d36140df2b4ecc14d361405abce43e30ae6140', 0, '\x513320867a359b3fb56c9fdef0ad803f4550c73f6cf4ad3f1af860610862a4bf', 'nonparametric', 1);
INSERT INTO summaries VALUES ('a2f91d15fca0', 3, 100, '\x4b0846c1fa69a03f120927a5e78792bf', '\xc4c02d18ee3d5c402d6ab9ae09e358402d6ab9ae09e358409fad7e2c7d945940', '\x722c2cda60935c40bb59c7bfa47e5840bb59c7bfa47e5840a08e447f7da85840', 0, NULL, NULL, 2);
INSERT INTO summaries VALUES ('a2f91d15fca0', 4, 100, '\xd83e69e63195a03f40d4c83d57c15abf', '\x98dbf0fa5d11644038cbaa20a5c9604038cbaa20a5c960406e676ef02ae95f40', '\x35b3685d205263407ae9d48950dc60407ae9d48950dc60409a99f49c29ac6040', 0, NULL, NULL, 2);
INSERT INTO summaries VALUES ('a2f91d15fca0', 3, 100, '\x22570d3f9566a03f35c961e27a8892bf', '\x56ce4d93e4255c403a5520b872ce58403a5520b872ce5840fdb798fde6815940', '\x94066107a27e5c401aa18b14b46758401aa18b14b4675840fa06b7d21f8f5840', 0, NULL, NULL, 3);
INSERT INTO summaries VALUES ('a2f91d15fca0', 4, 100, '\x9bfa600c0198a03f586c264205df5abf', '\xc112f69d5d046440f048ce0877be6040f048ce0877be6040869cfcf81cd75f40', '\x6ea27f29b24763404cae296acfd260404cae296acfd2604073aedf228ca46040', 0, NULL, NULL, 3);
INSERT INTO summaries VALUES ('742f601fb24f', 3, 100, '\x3d0ad7a3703d4e40000000000000e03f000000000000e03f', '\x000000000000f03f000000000000000000000000000000000000000000000000000000000000f03f000000000000000000000000000000000000000000000000000000000000f03f', '\x95b20c71ac237040285c8fc2f528ec3f285c8fc2f528ecbf285c8fc2f528ec3f000000000000d03f000000000000d0bf285c8fc2f528ecbf000000000000d0bf000000000000d03f', 0, '\xae47e17a146e4f4048e17a14ae47e13f713d0ad7a370dd3f3333333333734d405c8fc2f5285cdf3f52b81e85eb51e03f', 'nonparametric', 1);
INSERT INTO summaries VALUES ('742f601fb24f', 4, 100, '\xd7a3703d0ab74d401f85eb51b81ee53fc3f5285c8fc2d53f', '\x000000000000f03f000000000000000000000000000000000000000000000000000000000000f03f000000000000000000000000000000000000000000000000000000000000f03f', '\x6e8104c58fa47540ec2fbb270f0bddbfed2fbb270f0bdd3fec2fbb270f0bddbfaa779ca223b9cc3fa3779ca223b9ccbfed2fbb270f0bdd3fa3779ca223b9ccbfa3779ca223b9cc3f', 0, '\x295c8fc2f5884d4014ae47e17a14e63fd7a3703d0ad7d33f48e17a14ae674d40d7a3703d0ad7e33f52b81e85eb51d83f', 'nonparametric', 1);
INSERT INTO summaries VALUES ('29161e3572ce', 3, 88, '\xda1f2510cfc0fcbf82c7c26de1ee9d3ff8d7b72140a0abbf', '\xcd687439d7bcce3f07b61adf7aa72e40079461c2654abd3f07b61adf7aa72e4091a722a6eef18f408054fba5c0f81c40079461c2654abd3f8054fba5c0f81c40079461c2654abd3f', '\xa7e7c51dc7c0ce3f019321b32bdd2e40ffd3d0be4933bc3f019321b32bdd2e4001470167e32490405d27d383162c1c40ffd3d0be4933bc3f5d27d383162c1c40ffd3d0be4933bc3f', 0, '\xbd016d38b17c0fc09607b61d2478b03fe958ae4a92d4b2bfffc99449b3e5eebf49be53d30bbc973f9aa821855650ddbf', 'nonparametric', 1);
INSERT INTO summaries VALUES ('29161e3572ce', 4, 83, '\x115a51828a8703c042daf96b0cbea63f51a57ae14662c4bf', '\xa51552907e92cb3feccb9e6a46d82a4005a78ba9db4db23feccb9e6a46d82a40ecfbf6d4e9dd8b40678110de3760124005a78ba9db4db23f678110de3760124005a78ba9db4db23f', '\xbeafca701ca8cb3f6f46bb2d54ca2a40cd92cba3e824b53f6f46bb2d54ca2a40ada2c51e9d998b4082732a0ac03f1540cd92cba3e824b53f82732a0ac03f1540cd92cba3e824b53f', 0, '\x1eb2a861cd1606c0e7c6c136a89cac3fc3364e3e3df8dbbf4d69b4f883a103c0343095779a76a93f20fe34ed7eead6bf', 'nonparametric', 1);
INSERT INTO summaries VALUES ('29161e3572ce', 3, 88, '\x73a98076d16dfcbf8ccc6099c4869d3fd079b6f0dd56aabf', '\xc0947b406fddcd3f89977a4eac942d4031ea75cd9190bc3f89977a4eac942d4056295d4db0998e40aa43df4fa81f1c4031ea75cd9190bc3faa43df4fa81f1c4031ea75cd9190bc3f', '\xb185262698efce3fd17d9094c1252f4020877baad50abc3fd17d9094c1252f408442adf9a456904021b51582c30f1c4020877baad50abc3f21b51582c30f1c4020877baad50abc3f', 0, NULL, NULL, 2);
INSERT INTO tokens VALUES (1, 1, 'c1f4c2ea36ff8ee68ab6b17fe83136a26c7da702c8b4a714d8a231c2f6d97c45', '2026-12-21 17:54:59.846458', NULL, NULL);
INSERT INTO tokens VALUES (2, 2, '623cbd0aa3a96c26089965c61e4ad4ccc4a2bea2b28b0638ccaa3351762cc7d6', '2026-12-21 17:55:00.443754', NULL, NULL);
INSERT INTO tokens VALUES (3, 3, 'd8d15ba9e87c0ec2851d26788ccf69a4b86aaf836a5afbccc63fec273b469132', '2026-12-21 17:55:00.703381', NULL, NULL);
INSERT INTO tokens VALUES (4, 4, '3dc8e5d034e40c1c74dcd89890e09b8a546e67fe82adc6a2285020f4be6c086a', '2026-12-21 17:55:00.994625', NULL, NULL);
INSERT INTO tokens VALUES (5, 5, '45c6fd89f595d4a3116a807f740a28795bccc862d1ab8b4f99c1bdb3cd460fad', '2026-12-21 17:55:01.239125', NULL, NULL);
INSERT INTO tokens VALUES (6, 6, 'c2f2adbc3f7bb5da924f012ec51b24fe4a447bea0aff7b1515c5a62c65713bdf', '2026-12-21 17:55:01.483361', NULL, NULL);
SELECT pg_catalog.setval('accounts_id_seq', 6, true);
SELECT pg_catalog.setval('analyses_id_seq', 11, true);
SELECT pg_catalog.setval('audit_id_seq', 51, true);
SELECT pg_catalog.setval('partitions_id_seq', 5, true);
SELECT pg_catalog.setval('tokens_id_seq', 6, true);
ALTER TABLE ONLY cocfed_version
    ADD CONSTRAINT cocfed_version_pkc PRIMARY KEY (version_num);
ALTER TABLE ONLY accounts
    ADD CONSTRAINT pk_accounts PRIMARY KEY (id);
ALTER TABLE ONLY analyses
    ADD CONSTRAINT pk_analyses PRIMARY KEY (id);
ALTER TABLE ONLY audit
    ADD CONSTRAINT pk_audit PRIMARY KEY (id);
ALTER TABLE ONLY invitations
    ADD CONSTRAINT pk_invitations PRIMARY KEY (study_id, account_id, pass_number);
ALTER TABLE ONLY partitions
    ADD CONSTRAINT pk_partitions PRIMARY KEY (id);
ALTER TABLE ONLY readers
    ADD CONSTRAINT pk_readers PRIMARY KEY (study_id, account_id);
ALTER TABLE ONLY rounds
    ADD CONSTRAINT pk_rounds PRIMARY KEY (partition_id, "position");
ALTER TABLE ONLY studies
    ADD CONSTRAINT pk_studies PRIMARY KEY (id);
ALTER TABLE ONLY summaries
    ADD CONSTRAINT pk_summaries PRIMARY KEY (study_id, account_id, pass_number);
ALTER TABLE ONLY tokens
    ADD CONSTRAINT pk_tokens PRIMARY KEY (id);
ALTER TABLE ONLY accounts
    ADD CONSTRAINT uq_accounts_is_site_name UNIQUE (is_site, name);
ALTER TABLE ONLY analyses
    ADD CONSTRAINT uq_analyses_study_id_key UNIQUE (study_id, key);
ALTER TABLE ONLY partitions
    ADD CONSTRAINT uq_partitions_analysis_id_method UNIQUE (analysis_id, method);
ALTER TABLE ONLY tokens
    ADD CONSTRAINT uq_tokens_sha256 UNIQUE (sha256);
CREATE INDEX ix_analyses_state ON analyses USING btree (state);
CREATE INDEX ix_audit_study ON audit USING btree (study);
CREATE INDEX ix_invitations_account_id_state ON invitations USING btree (account_id, state);
CREATE INDEX ix_invitations_study_id_state ON invitations USING btree (study_id, state);
CREATE INDEX ix_studies_state ON studies USING btree (state);
CREATE INDEX ix_tokens_account_id ON tokens USING btree (account_id);
ALTER TABLE ONLY analyses
    ADD CONSTRAINT fk_analyses_study_id FOREIGN KEY (study_id) REFERENCES studies(id);
ALTER TABLE ONLY invitations
    ADD CONSTRAINT fk_invitations_account_id FOREIGN KEY (account_id) REFERENCES accounts(id);
ALTER TABLE ONLY invitations
    ADD CONSTRAINT fk_invitations_study_id FOREIGN KEY (study_id) REFERENCES studies(id);
ALTER TABLE ONLY partitions
    ADD CONSTRAINT fk_partitions_analysis_id FOREIGN KEY (analysis_id) REFERENCES analyses(id);
ALTER TABLE ONLY readers
    ADD CONSTRAINT fk_readers_account_id FOREIGN KEY (account_id) REFERENCES accounts(id);
ALTER TABLE ONLY readers
    ADD CONSTRAINT fk_readers_study_id FOREIGN KEY (study_id) REFERENCES studies(id);
ALTER TABLE ONLY rounds
    ADD CONSTRAINT fk_rounds_partition_id FOREIGN KEY (partition_id) REFERENCES partitions(id);
ALTER TABLE ONLY summaries
    ADD CONSTRAINT fk_summaries_account_id FOREIGN KEY (account_id) REFERENCES accounts(id);
ALTER TABLE ONLY summaries
    ADD CONSTRAINT fk_summaries_study_id FOREIGN KEY (study_id) REFERENCES studies(id);
ALTER TABLE ONLY tokens
    ADD CONSTRAINT fk_tokens_account_id FOREIGN KEY (account_id) REFERENCES accounts(id);
