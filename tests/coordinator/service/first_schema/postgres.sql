-- A finished study at schema 0001. Every later release must open it: never regenerate it.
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
    refusal_message text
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
    finished_at timestamp without time zone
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
    scheme text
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
INSERT INTO accounts VALUES (1, false, 'admin', 'admin', '2026-12-21 06:15:10.391', NULL, NULL, NULL);
INSERT INTO accounts VALUES (2, false, 'statistician', 'analyst', '2026-12-21 06:15:10.481357', NULL, NULL, NULL);
INSERT INTO accounts VALUES (7, true, 'e', 'site', '2026-12-21 06:15:10.555639', NULL, NULL, NULL);
INSERT INTO accounts VALUES (3, true, 'a', 'site', '2026-12-21 06:15:10.499832', '2026-12-21 06:15:10.658135', NULL, NULL);
INSERT INTO accounts VALUES (4, true, 'b', 'site', '2026-12-21 06:15:10.516987', '2026-12-21 06:15:10.686277', NULL, NULL);
INSERT INTO accounts VALUES (5, true, 'c', 'site', '2026-12-21 06:15:10.530981', '2026-12-21 06:15:10.710518', NULL, NULL);
INSERT INTO accounts VALUES (6, true, 'd', 'site', '2026-12-21 06:15:10.543629', '2026-12-21 06:15:10.720789', NULL, NULL);
INSERT INTO analyses VALUES (1, '77efb54125ae', 'study', '[{"compare": null, "scale": "coefficient", "method": "best-first", "test": null, "alpha": 0.05, "start": "replicate", "plateau": null, "u": 2.0, "rounds": 2, "seed": 0}, {"compare": null, "scale": "coefficient", "method": "multi-round", "test": null, "alpha": 0.05, "start": "replicate", "plateau": null, "u": 2.0, "rounds": 2, "seed": 0}]', 'complete', 1, '2026-12-21 06:15:10.733535', '2026-12-21 06:15:20.750809', NULL);
INSERT INTO analyses VALUES (2, '77efb54125ae', 'c0028494323305ae', '[{"compare": null, "scale": "coefficient", "method": "one-shot", "test": null, "alpha": 0.05, "start": "replicate", "plateau": null, "u": 2.0, "rounds": null, "seed": 0}]', 'complete', 1, '2026-12-21 06:15:10.984522', '2026-12-21 06:15:20.995323', NULL);
INSERT INTO audit VALUES (1, '2026-12-21 06:15:10.393093', 'account.created', NULL, NULL, NULL, 'user `admin`', NULL);
INSERT INTO audit VALUES (2, '2026-12-21 06:15:10.483266', 'account.created', 'admin', 'admin', NULL, 'analyst `statistician`', 'cbd1ed355b21e26d');
INSERT INTO audit VALUES (3, '2026-12-21 06:15:10.50095', 'account.created', 'admin', 'admin', NULL, 'site `a`', 'e54f4ee5e553100f');
INSERT INTO audit VALUES (4, '2026-12-21 06:15:10.518049', 'account.created', 'admin', 'admin', NULL, 'site `b`', '92dfb3736649a5ab');
INSERT INTO audit VALUES (5, '2026-12-21 06:15:10.531694', 'account.created', 'admin', 'admin', NULL, 'site `c`', '3f214f312c2001e4');
INSERT INTO audit VALUES (6, '2026-12-21 06:15:10.544441', 'account.created', 'admin', 'admin', NULL, 'site `d`', '1d06e5381d279116');
INSERT INTO audit VALUES (7, '2026-12-21 06:15:10.556344', 'account.created', 'admin', 'admin', NULL, 'site `e`', '8fe9a127b6169bc3');
INSERT INTO audit VALUES (8, '2026-12-21 06:15:10.593804', 'study.launched', 'admin', 'admin', '77efb54125ae', 'A study', '9d386cd042e05423');
INSERT INTO audit VALUES (9, '2026-12-21 06:15:10.639633', 'answer.summary', 'a', 'site', '77efb54125ae', 'site `a`', '34125a7d1034d6ea');
INSERT INTO audit VALUES (10, '2026-12-21 06:15:10.659701', 'answer.replicates', 'a', 'site', '77efb54125ae', 'site `a`, rounds 1 to 2', '28b9968d62f79430');
INSERT INTO audit VALUES (11, '2026-12-21 06:15:10.676956', 'answer.summary', 'b', 'site', '77efb54125ae', 'site `b`', 'b326d076564c0ef8');
INSERT INTO audit VALUES (12, '2026-12-21 06:15:10.687342', 'answer.replicates', 'b', 'site', '77efb54125ae', 'site `b`, rounds 1 to 2', '7c282b77e0b9a774');
INSERT INTO audit VALUES (13, '2026-12-21 06:15:10.699752', 'answer.summary', 'c', 'site', '77efb54125ae', 'site `c`', 'eea72efb699a7d42');
INSERT INTO audit VALUES (14, '2026-12-21 06:15:10.711414', 'answer.replicates', 'c', 'site', '77efb54125ae', 'site `c`, rounds 1 to 2', '77682ea6b6ebf04b');
INSERT INTO audit VALUES (15, '2026-12-21 06:15:10.721843', 'answer.refusal', 'd', 'site', '77efb54125ae', 'site `d`, small_cell', '897f2499aa0d9401');
INSERT INTO audit VALUES (16, '2026-12-21 06:15:10.734922', 'study.closed', 'admin', 'admin', '77efb54125ae', 'An admin closed the study.', 'ae5bbf0d155d5254');
INSERT INTO audit VALUES (17, '2026-12-21 06:15:10.784594', 'study.complete', NULL, NULL, '77efb54125ae', NULL, NULL);
INSERT INTO audit VALUES (18, '2026-12-21 06:15:10.985577', 'analysis.queued', 'admin', 'admin', '77efb54125ae', 'c0028494323305ae, one-shot', '52212adc49faaf79');
INSERT INTO cocfed_version VALUES ('0001');
INSERT INTO invitations VALUES ('77efb54125ae', 7, 4, 'waiting', 0, NULL, NULL);
INSERT INTO invitations VALUES ('77efb54125ae', 3, 0, 'complete', 2, NULL, NULL);
INSERT INTO invitations VALUES ('77efb54125ae', 4, 1, 'complete', 2, NULL, NULL);
INSERT INTO invitations VALUES ('77efb54125ae', 5, 2, 'complete', 2, NULL, NULL);
INSERT INTO invitations VALUES ('77efb54125ae', 6, 3, 'refused', 0, 'small_cell', 'A category has too few rows for the site''s policy.');
INSERT INTO partitions VALUES (1, 1, 'best-first', '{"method":"best-first","family":"linear","terms":["Intercept","x"],"homogeneity":{"test":"stabilised","statistic":530.214200261282,"p_value":1.9521166345327373e-113,"log10_p_value":-112.70949423778575,"degrees_of_freedom":4},"blocks":[{"sites":["a","b"],"n":800,"estimate":[-0.006363237150987392,-0.0019010461923214868],"standard_error":[0.037213533873015264,0.03734115750308948],"homogeneity":{"test":"stabilised","statistic":0.13573244748877236,"p_value":0.9343854638053126,"log10_p_value":-0.029473926479798372,"degrees_of_freedom":2},"i_squared":0.0},{"sites":["c"],"n":400,"estimate":[1.0015422874506426,1.0036040533987676],"standard_error":[0.05121635497917373,0.05329479233310158],"homogeneity":null,"i_squared":null}],"excluded":[{"site":"d","code":"small_cell","message":"A category has too few rows for the site''s policy."},{"site":"e","code":"no_answer","message":"The site had not answered when the study closed."}],"sites":["a","b","c"],"heterogeneity":[{"term":"Intercept","statistic":253.2293441416746,"degrees_of_freedom":2,"p_value":1.0278898832508354e-55,"log10_p_value":-54.98805340835441,"i_squared":0.9921020211667054},{"term":"x","statistic":238.88227806293366,"degrees_of_freedom":2,"p_value":1.3408259493942215e-52,"log10_p_value":-51.87262759360515,"i_squared":0.9916276752875193}],"contrasts":[{"a":0,"b":1,"terms":[{"term":"Intercept","difference":-1.00790552460163,"standard_error":0.06330846800129337,"p_value":9.127198129114709e-57,"log10_p_value":-56.03966252189811},{"term":"x","difference":-1.005505099591089,"standard_error":0.06507454904568266,"p_value":7.360778403260634e-54,"log10_p_value":-53.13307625653676}]}],"agreement":[{"method":"multi-round","identical":true,"adjusted_rand_index":1.0,"pairs_agreeing":1.0}],"warnings":[],"caveats":["A block means \"not told apart with these data\", not \"equal\".","A block''s standard errors ignore that the data chose the block.","How often two sites land together under resampling is no probability of being right."],"tree":[{"left":0,"right":1,"statistic":0.1357324474887724,"p_value":0.9343854638053126,"log10_p_value":-0.029473926479798372},{"left":3,"right":2,"statistic":530.0784678137933,"p_value":7.850968346374847e-116,"log10_p_value":-115.10507677363044}],"frequencies":[[1.0,1.0,0.0],[1.0,1.0,0.0],[0.0,0.0,1.0]],"settings":{"test":"stabilised","alpha":0.05,"compare":null,"scale":"coefficient","rounds":2,"seed":0,"start":null,"plateau":null,"u":null,"gaussian_sites":[]},"version":"0.1.0"}');
INSERT INTO partitions VALUES (2, 1, 'multi-round', '{"method":"multi-round","family":"linear","terms":["Intercept","x"],"homogeneity":{"test":"cochran","statistic":5303.029474209299,"p_value":3.0444992573234494e-107,"log10_p_value":-106.51648412755144,"degrees_of_freedom":null},"blocks":[{"sites":["a","b"],"n":800,"estimate":[-0.006363237150987392,-0.0019010461923214868],"standard_error":[0.037213533873015264,0.03734115750308948],"homogeneity":{"test":"cochran","statistic":0.5877267634456189,"p_value":0.9349849923648321,"log10_p_value":-0.029195360021009795,"degrees_of_freedom":null},"i_squared":0.0},{"sites":["c"],"n":400,"estimate":[1.0015422874506426,1.0036040533987676],"standard_error":[0.05121635497917373,0.05329479233310158],"homogeneity":null,"i_squared":null}],"excluded":[{"site":"d","code":"small_cell","message":"A category has too few rows for the site''s policy."},{"site":"e","code":"no_answer","message":"The site had not answered when the study closed."}],"sites":["a","b","c"],"heterogeneity":[{"term":"Intercept","statistic":253.2293441416746,"degrees_of_freedom":2,"p_value":1.0278898832508354e-55,"log10_p_value":-54.98805340835441,"i_squared":0.9921020211667054},{"term":"x","statistic":238.88227806293366,"degrees_of_freedom":2,"p_value":1.3408259493942215e-52,"log10_p_value":-51.87262759360515,"i_squared":0.9916276752875193}],"contrasts":[{"a":0,"b":1,"terms":[{"term":"Intercept","difference":-1.00790552460163,"standard_error":0.06330846800129337,"p_value":9.127198129114709e-57,"log10_p_value":-56.03966252189811},{"term":"x","difference":-1.005505099591089,"standard_error":0.06507454904568266,"p_value":7.360778403260634e-54,"log10_p_value":-53.13307625653676}]}],"agreement":[{"method":"best-first","identical":true,"adjusted_rand_index":1.0,"pairs_agreeing":1.0}],"warnings":[],"caveats":["A block means \"not told apart with these data\", not \"equal\".","A block''s standard errors ignore that the data chose the block."],"tree":null,"frequencies":null,"settings":{"test":"cochran","alpha":0.05,"compare":null,"scale":"coefficient","rounds":2,"seed":0,"start":"replicate","plateau":null,"u":null,"gaussian_sites":[]},"version":"0.1.0"}');
INSERT INTO partitions VALUES (3, 2, 'one-shot', '{"method":"one-shot","family":"linear","terms":["Intercept","x"],"homogeneity":{"test":"cochran","statistic":5303.029474209299,"p_value":3.0444992573234494e-107,"log10_p_value":-106.51648412755144,"degrees_of_freedom":null},"blocks":[{"sites":["a","b"],"n":800,"estimate":[-0.006363237150987392,-0.0019010461923214868],"standard_error":[0.037213533873015264,0.03734115750308948],"homogeneity":{"test":"cochran","statistic":0.5877267634456189,"p_value":0.9349849923648321,"log10_p_value":-0.029195360021009795,"degrees_of_freedom":null},"i_squared":0.0},{"sites":["c"],"n":400,"estimate":[1.0015422874506426,1.0036040533987676],"standard_error":[0.05121635497917373,0.05329479233310158],"homogeneity":null,"i_squared":null}],"excluded":[{"site":"d","code":"small_cell","message":"A category has too few rows for the site''s policy."},{"site":"e","code":"no_answer","message":"The site had not answered when the study closed."}],"sites":["a","b","c"],"heterogeneity":[{"term":"Intercept","statistic":253.2293441416746,"degrees_of_freedom":2,"p_value":1.0278898832508354e-55,"log10_p_value":-54.98805340835441,"i_squared":0.9921020211667054},{"term":"x","statistic":238.88227806293366,"degrees_of_freedom":2,"p_value":1.3408259493942215e-52,"log10_p_value":-51.87262759360515,"i_squared":0.9916276752875193}],"contrasts":[{"a":0,"b":1,"terms":[{"term":"Intercept","difference":-1.00790552460163,"standard_error":0.06330846800129337,"p_value":9.127198129114709e-57,"log10_p_value":-56.03966252189811},{"term":"x","difference":-1.005505099591089,"standard_error":0.06507454904568266,"p_value":7.360778403260634e-54,"log10_p_value":-53.13307625653676}]}],"agreement":[{"method":"best-first","identical":true,"adjusted_rand_index":1.0,"pairs_agreeing":1.0},{"method":"multi-round","identical":true,"adjusted_rand_index":1.0,"pairs_agreeing":1.0}],"warnings":[],"caveats":["A block means \"not told apart with these data\", not \"equal\".","A block''s standard errors ignore that the data chose the block."],"tree":null,"frequencies":null,"settings":{"test":"cochran","alpha":0.05,"compare":null,"scale":"coefficient","rounds":0,"seed":0,"start":null,"plateau":null,"u":null,"gaussian_sites":[]},"version":"0.1.0"}');
INSERT INTO readers VALUES ('77efb54125ae', 2, 0);
INSERT INTO rounds VALUES (1, 0, '{"round":1,"replicate":null,"global_test":{"test":"stabilised","statistic":530.214200261282,"p_value":1.9521166345327373e-113,"log10_p_value":-112.70949423778575,"degrees_of_freedom":4},"merges":[{"a":["a"],"b":["b"],"statistic":0.1357324474887724,"p_value":0.9343854638053126,"log10_p_value":-0.029473926479798372}],"moves":[],"blocks":[["a","b"],["c"]]}');
INSERT INTO rounds VALUES (2, 0, '{"round":1,"replicate":1,"global_test":{"test":"cochran","statistic":5119.481429868755,"p_value":1.5157822810563454e-103,"log10_p_value":-102.81936317398505,"degrees_of_freedom":null},"merges":[{"a":["a"],"b":["b"],"statistic":3.5803036858913977,"p_value":0.6639717476036837,"log10_p_value":-0.17785039972966615}],"moves":[],"blocks":[["a","b"],["c"]]}');
INSERT INTO rounds VALUES (2, 1, '{"round":2,"replicate":2,"global_test":null,"merges":[],"moves":[],"blocks":[["a","b"],["c"]]}');
INSERT INTO rounds VALUES (3, 0, '{"round":1,"replicate":null,"global_test":{"test":"cochran","statistic":5303.029474209299,"p_value":3.0444992573234494e-107,"log10_p_value":-106.51648412755144,"degrees_of_freedom":null},"merges":[{"a":["a"],"b":["b"],"statistic":0.5877267634456189,"p_value":0.934984992364832,"log10_p_value":-0.02919536002100983}],"moves":[],"blocks":[["a","b"],["c"]]}');
INSERT INTO studies VALUES ('77efb54125ae', '{"name": "A study", "model": {"family": "linear", "formula": "y ~ x", "levels": {}, "loss": null, "delta": null, "tau": null, "kernel": null}, "dataset": null, "rounds": 2, "bootstrap": "nonparametric", "methods": ["best-first", "multi-round"], "alpha": 0.05, "compare": null, "min_sites": 2, "seed": 0}', '["Intercept", "x"]', 'complete', '2026-12-21 06:15:10.586664', NULL, '2999-01-01 00:00:00', '2026-12-21 06:15:10.784249');
INSERT INTO summaries VALUES ('77efb54125ae', 3, 400, '\x80f656cbd1fe8ebfea182e7e97b27f3f', '\x21f07ede14f4ef3f4f4f0419103b97bf4f4f0419103b97bf3a398a13205cf03f', '\x796a5f7a0b93f13f718a51e8c48d99bf718a51e8c48d99bf27727e15f0fef13f', 0, '\x98629c6e183f9ebf306849df013da33f4de17972c47aa13f47dd1c68094fa4bf', 'nonparametric');
INSERT INTO summaries VALUES ('77efb54125ae', 4, 400, '\x8035f5a763ac6a3f6b114029898c8abf', '\xc3efea6eea99ef3f63c94a05c12ba83f63c94a05c12ba83fc57692eeb866ee3f', '\x789d67237461f13fee43d2858796aa3fee43d2858796aa3f53c103507fb8f03f', 0, '\xdedfa7597818b6bfc02a8ce4fa4d643f52b21ed1ee6294bf2448be4eae4b9e3f', 'nonparametric');
INSERT INTO summaries VALUES ('77efb54125ae', 5, 400, '\xac95a2345106f03f21b1b71fc30ef03f', '\xf3e86c96def2f03fa646229e6a76ba3fa646229e6a76ba3ff64ce8c1174eef3f', '\x0ccd77a5c1a4f23fea80f2addb1bbd3fea80f2addb1bbd3feec33f44c037f13f', 0, '\x38556f6d925ded3fef011878195bf03f827a655dd6b8ee3f47479a98a237ee3f', 'nonparametric');
INSERT INTO tokens VALUES (1, 1, '22144a195e87f8a62a7982aa082ae4535e146b5e70157301336013367878639f', '2026-12-21 06:15:10.394849', NULL, NULL);
INSERT INTO tokens VALUES (2, 2, '21383d29e424ef53b9b9a738c7d8d0547ce1bbe7ccb43d268eadde05b1bf444a', '2026-12-21 06:15:10.484886', NULL, NULL);
INSERT INTO tokens VALUES (3, 3, '47d371333aaba49907601854070a684f335676b52dda2962bb10ad5f882ca5cc', '2026-12-21 06:15:10.502005', NULL, NULL);
INSERT INTO tokens VALUES (4, 4, 'b3bd8ca7f868759720e0d72801a3890077973ec59509510a4e0cc015de397098', '2026-12-21 06:15:10.518948', NULL, NULL);
INSERT INTO tokens VALUES (5, 5, '47338c972bff9036e64454bdcb7b82164d38d6ff6b4f4981aeb3e40058b2258a', '2026-12-21 06:15:10.532277', NULL, NULL);
INSERT INTO tokens VALUES (6, 6, 'f16340e522ef2a3c8abccc61dea0a8f2fd979d5ee41ea2309ae8585c3c6bc0e3', '2026-12-21 06:15:10.545151', NULL, NULL);
INSERT INTO tokens VALUES (7, 7, '05c5b5a096ebd6d3077ff859438c5d95e8b9cb4b92e91c8c280b5cebe56187ad', '2026-12-21 06:15:10.556918', NULL, NULL);
SELECT pg_catalog.setval('accounts_id_seq', 7, true);
SELECT pg_catalog.setval('analyses_id_seq', 2, true);
SELECT pg_catalog.setval('audit_id_seq', 18, true);
SELECT pg_catalog.setval('partitions_id_seq', 3, true);
SELECT pg_catalog.setval('tokens_id_seq', 7, true);
ALTER TABLE ONLY cocfed_version
    ADD CONSTRAINT cocfed_version_pkc PRIMARY KEY (version_num);
ALTER TABLE ONLY accounts
    ADD CONSTRAINT pk_accounts PRIMARY KEY (id);
ALTER TABLE ONLY analyses
    ADD CONSTRAINT pk_analyses PRIMARY KEY (id);
ALTER TABLE ONLY audit
    ADD CONSTRAINT pk_audit PRIMARY KEY (id);
ALTER TABLE ONLY invitations
    ADD CONSTRAINT pk_invitations PRIMARY KEY (study_id, account_id);
ALTER TABLE ONLY partitions
    ADD CONSTRAINT pk_partitions PRIMARY KEY (id);
ALTER TABLE ONLY readers
    ADD CONSTRAINT pk_readers PRIMARY KEY (study_id, account_id);
ALTER TABLE ONLY rounds
    ADD CONSTRAINT pk_rounds PRIMARY KEY (partition_id, "position");
ALTER TABLE ONLY studies
    ADD CONSTRAINT pk_studies PRIMARY KEY (id);
ALTER TABLE ONLY summaries
    ADD CONSTRAINT pk_summaries PRIMARY KEY (study_id, account_id);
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
